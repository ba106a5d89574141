package node

import "github.com/mysticeti-go/mysticeti/node/client"

// Status describes the node, as GET /v1/status does.
func (n *Node) Status() client.Status { return n.health.Status() }

// Ready returns nil if the node is caught up and committing, or else why not.
func (n *Node) Ready() error { return n.health.Ready() }

// Committee describes the current epoch, as GET /v1/committee does.
func (n *Node) Committee() client.Committee { return n.health.Committee() }
