package cluster

import (
	"context"

	"github.com/libp2p/go-libp2p/core/peer"
)

// The states of a node.
const (
	StateRunning = "running"
	StatePaused  = "paused"
	StateStopped = "stopped"
)

// NodeInfo is a node as its [Controller] sees it.
type NodeInfo struct {
	Name string  `json:"name"`
	ID   peer.ID `json:"peer_id"`
	// API is the URL of its HTTP API, which stays the same across restarts.
	API string `json:"api"`
	// State is [StateRunning], [StatePaused] or [StateStopped].
	State string `json:"state"`
	// Failure says why it ended, if it did so by itself and the cause is known.
	Failure string `json:"failure,omitempty"`
}

// Controller does to the nodes of a network what an operator or an accident
// would. Nodes are numbered from 0, validators first. No method waits for a
// node to be ready, and a node that is in the state asked for is left so.
type Controller interface {
	Nodes(ctx context.Context) ([]NodeInfo, error)
	Start(ctx context.Context, node int) error
	// Stop shuts a node down cleanly, even a paused one, and waits for it.
	Stop(ctx context.Context, node int) error
	// Kill ends a node without warning, even a paused one, and waits for it.
	Kill(ctx context.Context, node int) error
	// Pause freezes a node, and leaves its connections open.
	Pause(ctx context.Context, node int) error
	Resume(ctx context.Context, node int) error
	// Wipe stops a node and deletes its data, keeping its key and configuration.
	Wipe(ctx context.Context, node int) error
	// Add makes a new follower, and starts it.
	Add(ctx context.Context) (NodeInfo, error)
}
