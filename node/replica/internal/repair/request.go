package repair

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
)

// How many requests may be open to one peer, for another to be made. The network
// carries eight. Blocks that a round waits for can use them all, and those that
// the peer never claimed to have, which may be another's junk, only the first two.
const (
	liveSlots      = 8
	certifiedSlots = 6
	spareSlots     = 2
)

// Request is some blocks to ask of one peer.
type Request struct {
	Blocks []block.Ref

	to    *peers.Peer
	at    time.Time
	left  int // the wants that still count on it
	timed bool
}

// To returns whom to ask.
func (r *Request) To() peer.ID { return r.to.ID }

// answered times the peer by the first block of its answer.
func (r *Request) answered(now time.Time, from peer.ID) {
	if from != r.to.ID {
		return
	}
	r.to.Receiving = now
	if !r.timed {
		r.timed = true
		r.to.Answer += (now.Sub(r.at) - r.to.Answer) / 4
	}
}

// lanes has an entry for each peer with an open request.
type lanes map[peer.ID]*lane

type lane struct {
	open   int
	parked []*want
}

func (l *lane) park(w *want) {
	if !w.parked {
		w.parked, l.parked = true, append(l.parked, w)
	}
}

// full reports whether a peer has no slot left.
func (ls lanes) full(id peer.ID) bool { return ls[id] != nil && ls[id].open >= liveSlots }

// free closes a request, and returns the wants that waited for a slot.
func (ls lanes) free(id peer.ID) []*want {
	l := ls[id]
	parked := l.parked
	l.open, l.parked = l.open-1, nil
	if l.open == 0 {
		delete(ls, id)
	}
	for _, w := range parked {
		w.parked = false
	}
	return parked
}

// batch gathers the requests of one step.
type batch struct {
	now      time.Time
	lanes    lanes
	requests []*Request
}

// add returns the request that now holds a block, or nil if the peer has no free slot.
func (b *batch) add(to *peers.Peer, ref block.Ref, slots int) *Request {
	r := b.unfilled(to)
	if r == nil {
		if b.lanes[to.ID] == nil {
			b.lanes[to.ID] = &lane{}
		}
		if b.lanes[to.ID].open >= slots {
			return nil
		}
		b.lanes[to.ID].open++
		r = &Request{to: to, at: b.now}
		b.requests = append(b.requests, r)
	}
	r.Blocks = append(r.Blocks, ref)
	r.left++
	return r
}

func (b *batch) unfilled(to *peers.Peer) *Request {
	for _, r := range slices.Backward(b.requests) {
		if r.to == to && r.left > 0 && len(r.Blocks) < message.MaxRequestedBlocks {
			return r
		}
	}
	return nil
}
