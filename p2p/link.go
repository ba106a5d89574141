package p2p

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Requests in flight to one peer. We serve twice as many, because a request
// can end for its sender a moment before it ends for us.
const (
	maxBlockFetches  = 8
	maxCommitFetches = 2
	maxPushStreams   = 4 // more than one only while a dead connection lingers
)

// link is our state for a peer of this network, from connection to disconnection.
type link struct {
	id     peer.ID
	ctx    context.Context // ends at disconnection
	cancel context.CancelFunc
	// up and down are closed once the Handler has been told so.
	up, down chan struct{}

	outbox      chan wire.Frame
	outboxBytes atomic.Int64

	fetchingBlocks, fetchingCommits          slots
	servingBlocks, servingCommits, receiving slots
}

var peerEvents = []any{
	new(event.EvtPeerIdentificationCompleted),
	new(event.EvtPeerProtocolsUpdated),
	new(event.EvtPeerConnectednessChanged),
}

// Peers returns the connected peers of this network, sorted.
func (n *Network) Peers() []peer.ID {
	n.mu.Lock()
	defer n.mu.Unlock()
	ids := make([]peer.ID, 0, len(n.links))
	for id, l := range n.links {
		if l.ctx.Err() == nil {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

func (n *Network) connected(id peer.ID) bool {
	return n.host.Network().Connectedness(id) == network.Connected
}

// watchPeers opens and ends links until the subscription is closed.
func (n *Network) watchPeers() {
	sweep := time.NewTicker(sweepEvery)
	defer sweep.Stop()
	var leaving, left []peer.ID
	for {
		select {
		case <-sweep.C:
			n.dropAddresses(left)
			leaving, left = nil, leaving
		case e, open := <-n.events.Out():
			if !open {
				return
			}
			switch e := e.(type) {
			case event.EvtPeerIdentificationCompleted:
				n.identified(e.Peer, e.Protocols)
			case event.EvtPeerProtocolsUpdated:
				n.identified(e.Peer, e.Added)
			case event.EvtPeerConnectednessChanged:
				if e.Connectedness != network.Connected {
					n.disconnected(e.Peer)
					leaving = append(leaving, e.Peer)
				}
			}
		}
	}
}

func (n *Network) identified(id peer.ID, protocols []protocol.ID) {
	if slices.Contains(protocols, n.names.push) {
		n.openLink(id)
	} else if theirs, ok := wire.NetworkOf(protocols); ok && theirs != n.cfg.Network {
		n.metrics.refuse(refuseOtherNetwork)
		if n.discovery.isBootstrap(id) || n.isMember(id) {
			n.log.Error("a peer is on another network: check its address, and that both nodes have the same genesis",
				"peer", id, "ours", n.cfg.Network, "theirs", theirs)
		}
	}
}

func (n *Network) disconnected(id peer.ID) {
	if l := n.link(id); l != nil {
		l.cancel()
		n.openLink(id) // The event may be older than a new connection.
	}
	n.quotas.forget(id)
	n.neighbours.changed.raise()
	n.discovery.wake(id)
}

// link returns a peer's link, or nil if it is not connected.
func (n *Network) link(id peer.ID) *link {
	n.mu.Lock()
	defer n.mu.Unlock()
	if l := n.links[id]; l != nil && l.ctx.Err() == nil {
		return l
	}
	return nil
}

// openLink is like link, but makes one for a connected peer that has none.
func (n *Network) openLink(id peer.ID) *link {
	n.mu.Lock()
	defer n.mu.Unlock()
	previous := n.links[id]
	if previous != nil && previous.ctx.Err() == nil {
		return previous
	}
	if n.ctx.Err() != nil || !n.connected(id) {
		return nil
	}
	l := &link{
		id:              id,
		up:              make(chan struct{}),
		down:            make(chan struct{}),
		outbox:          make(chan wire.Frame, maxOutboxFrames),
		fetchingBlocks:  make(slots, maxBlockFetches),
		fetchingCommits: make(slots, maxCommitFetches),
		servingBlocks:   make(slots, 2*maxBlockFetches),
		servingCommits:  make(slots, 2*maxCommitFetches),
		receiving:       make(slots, maxPushStreams),
	}
	l.ctx, l.cancel = context.WithCancel(n.ctx)
	n.links[id] = l
	first := len(n.links) == 1
	n.tasks.spawn(func() {
		if previous != nil {
			<-previous.down
		}
		n.discovery.found(id, first)
		n.runLink(l)
	})
	return l
}

func (n *Network) runLink(l *link) {
	defer close(l.down)
	n.rounds.peersChanged.raise()
	n.neighbours.changed.raise()
	n.metrics.peers.Inc()
	n.report(l.id, true)
	close(l.up)

	n.sendPushes(l)

	n.metrics.peers.Dec()
	n.report(l.id, false)
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.links[l.id] == l {
		delete(n.links, l.id)
	}
}

func (n *Network) report(id peer.ID, up bool) {
	if n.ctx.Err() == nil {
		n.log.Debug("peer connection changed", "peer", id, "up", up)
		n.cfg.Handler.Connected(id, up)
	}
}
