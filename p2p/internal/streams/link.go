package streams

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Requests in flight to one peer. We serve twice as many, because a request
// can end for its sender a moment before it ends for us.
const (
	MaxBlockFetches  = 8
	MaxCommitFetches = 2
	MaxPushStreams   = 4 // more than one only while a dead connection lingers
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

	fetchingBlocks, fetchingCommits          tasks.Slots
	servingBlocks, servingCommits, receiving tasks.Slots
}

// Peers returns the connected peers of this network, sorted.
func (st *Streams) Peers() []peer.ID {
	st.mu.Lock()
	defer st.mu.Unlock()
	ids := make([]peer.ID, 0, len(st.links))
	for id, l := range st.links {
		if l.ctx.Err() == nil {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

// Identified gives a link to a peer that speaks the network's protocols, if it is still connected.
func (st *Streams) Identified(id peer.ID) { st.openLink(id) }

// Disconnected ends a peer's link.
func (st *Streams) Disconnected(id peer.ID) {
	if l := st.link(id); l != nil {
		l.cancel()
		st.openLink(id) // The event may be older than a new connection.
	}
}

// link returns a peer's link, or nil if it is not connected.
func (st *Streams) link(id peer.ID) *link {
	st.mu.Lock()
	defer st.mu.Unlock()
	if l := st.links[id]; l != nil && l.ctx.Err() == nil {
		return l
	}
	return nil
}

// openLink is like link, but makes one for a connected peer that has none.
func (st *Streams) openLink(id peer.ID) *link {
	st.mu.Lock()
	defer st.mu.Unlock()
	previous := st.links[id]
	if previous != nil && previous.ctx.Err() == nil {
		return previous
	}
	if st.ctx.Err() != nil || !wire.Connected(st.host, id) {
		return nil
	}
	l := &link{
		id:              id,
		up:              make(chan struct{}),
		down:            make(chan struct{}),
		outbox:          make(chan wire.Frame, maxOutboxFrames),
		fetchingBlocks:  make(tasks.Slots, MaxBlockFetches),
		fetchingCommits: make(tasks.Slots, MaxCommitFetches),
		servingBlocks:   make(tasks.Slots, 2*MaxBlockFetches),
		servingCommits:  make(tasks.Slots, 2*MaxCommitFetches),
		receiving:       make(tasks.Slots, MaxPushStreams),
	}
	l.ctx, l.cancel = context.WithCancel(st.ctx)
	st.links[id] = l
	first := len(st.links) == 1
	st.cfg.Tasks.Go(func() {
		if previous != nil {
			<-previous.down
		}
		st.cfg.Linked(id, first)
		st.runLink(l)
	})
	return l
}

func (st *Streams) runLink(l *link) {
	defer close(l.down)
	st.cfg.Metrics.Peers.Inc()
	st.report(l.id, true)
	close(l.up)

	st.sendPushes(l)

	st.cfg.Metrics.Peers.Dec()
	st.report(l.id, false)
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.links[l.id] == l {
		delete(st.links, l.id)
	}
}

func (st *Streams) report(id peer.ID, up bool) {
	if st.ctx.Err() == nil {
		st.cfg.Log.Debug("peer connection changed", "peer", id, "up", up)
		st.cfg.Handler.Connected(id, up)
	}
}
