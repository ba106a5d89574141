package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/node/client"
)

// Status describes the node, as GET /v1/status does.
func (n *Node) Status() client.Status {
	view := n.view.Load()
	tip, _ := n.feed.Tip()
	s := client.Status{
		Network: view.Committee.Network(), PeerID: n.network.ID(), Addresses: n.network.Addresses(), Role: "follower",
		Epoch: view.Committee.Epoch(), Round: view.Round, CommitIndex: tip, CertifiedIndex: min(view.Certified.Index, tip),
		Peers: len(n.network.Peers()), Equivocators: []peer.ID{}, Ready: n.Ready() == nil, Version: n.opts.Version,
	}
	if view.Validator {
		s.Role = "validator"
	}
	for _, e := range view.Evidence {
		s.Equivocators = append(s.Equivocators, e.ID)
	}
	return s
}

// Ready returns nil if the node is caught up and committing, or else why not.
func (n *Node) Ready() error {
	view, pacing := n.view.Load(), n.home.Config.Consensus
	tip, at := n.feed.Tip()
	// An idle network commits every round, unless a wave's leaders are away.
	patience := time.Duration(n.home.Genesis.Protocol.Wave) * time.Duration(pacing.IdleInterval+pacing.LeaderTimeout)
	switch {
	case n.ctx.Err() != nil:
		return errors.New("the node is stopping")
	case view.CatchingUp:
		return fmt.Errorf("catching up: at commit %d of at least %d", tip, view.Target)
	case at.IsZero():
		return fmt.Errorf("no commit since the node started, with %d peers connected", len(n.network.Peers()))
	case time.Since(at) > patience:
		return fmt.Errorf("no commit for %s, with %d peers connected", time.Since(at).Round(time.Second), len(n.network.Peers()))
	}
	return nil
}
