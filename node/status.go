package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// maxLag is how many commits short of the best known tip a node may be, and
// count as caught up. At full speed that is about a second's worth.
const maxLag = 256

// Status describes the node, as GET /v1/status does.
func (n *Node) Status() client.Status {
	view := n.view.Load()
	tip, _ := n.feed.Tip()
	s := client.Status{
		Network: view.Committee.Network(), PeerID: n.network.ID(), Addresses: n.network.Addresses(), Role: client.RoleFollower,
		Epoch: view.Committee.Epoch(), Round: view.Round, CommitIndex: tip, CertifiedIndex: min(view.Certified.Index, tip),
		Peers: len(n.network.Peers()), Equivocators: []peer.ID{}, Ready: n.Ready() == nil, Version: n.opts.Version,
	}
	s.EarliestIndex = n.store.Earliest()
	s.Syncing, s.TargetIndex = n.syncing(tip)
	if view.Validator {
		s.Role = client.RoleValidator
	}
	for _, e := range view.Evidence {
		s.Equivocators = append(s.Equivocators, e.ID)
	}
	return s
}

// syncing returns how the node is catching up, if it is, and the best known tip.
func (n *Node) syncing(tip block.Index) (how string, target block.Index) {
	view, snapshot := n.view.Load(), n.syncer.Progress().Target
	target = max(tip, view.Target, snapshot, n.news.tip(), n.syncer.ClaimedTip())
	switch {
	case snapshot > tip:
		how = client.SyncingSnapshot
	case view.CatchingUp || target-tip > maxLag:
		how = client.SyncingCommits
	}
	return how, target
}

// Ready returns nil if the node is caught up and committing, or else why not.
func (n *Node) Ready() error {
	pacing := n.home.Config.Consensus
	tip, at := n.feed.Tip()
	// An idle network commits every round, unless a wave's leaders are away.
	patience := time.Duration(n.home.Genesis.Protocol.Wave) * time.Duration(pacing.IdleInterval+pacing.LeaderTimeout)
	how, target := n.syncing(tip)
	stuck := n.syncer.Progress().Stuck
	switch {
	case n.ctx.Err() != nil:
		return errors.New("the node is stopping")
	case stuck != nil:
		return stuck
	case n.silence.lasts():
		return errSilence
	case how != "":
		return fmt.Errorf("catching up by %s: at commit %d of %d", how, tip, target)
	case at.IsZero():
		return fmt.Errorf("no commit since the node started, with %d peers connected", len(n.network.Peers()))
	case time.Since(at) > patience:
		return fmt.Errorf("no commit for %s, with %d peers connected", time.Since(at).Round(time.Second), len(n.network.Peers()))
	}
	return nil
}

// Committee describes the current epoch, as GET /v1/committee does.
func (n *Node) Committee() client.Committee {
	view := n.view.Load()
	c := view.Committee
	return client.Committee{Epoch: c.Epoch(), Members: c.Members(), Quorum: c.Quorum(), Closing: view.Closing}
}
