package replica

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/repair"
)

// The topic window must outlast the longest round trip at the highest round
// rate, both ways: a distant validator's blocks come late, and its
// subscriptions too. It moves in strides, so that changes travel together.
const (
	windowAhead  block.Round = 128
	windowBehind block.Round = 128
	windowStride block.Round = 16
)

// OnReceiving takes the news that some more bytes have come of an answer to a
// [BlockFetch] or a [CommitFetch], and that the block or range is not whole yet.
// Without it, a slow link looks like a silent peer.
func (r *Replica) OnReceiving(now time.Time, from peer.ID, bytes int) {
	r.peers.Receiving(now, from, bytes)
}

// OnFetchEnded takes the news that the answer to a [BlockFetch] has ended, whole
// or not. Without it, the replica waits for a deadline before it asks elsewhere.
func (r *Replica) OnFetchEnded(now time.Time, from peer.ID, req message.BlockRequest) {
	if e := r.epoch; req.Epoch == e.committee.Epoch() {
		e.scheduler.Ended(now, from, req.Blocks)
	}
}

// repair asks peers for whatever we lack.
func (r *Replica) repair() {
	e := r.epoch
	r.compareNotes()

	to, wake := e.catchup.Request(r.now)
	r.out.wakeBy(wake)
	if to != nil {
		r.out.CommitFetches = append(r.out.CommitFetches, CommitFetch{to.ID, e.catchup.Next()})
	}

	e.scheduler.Ignored = e.trust.trickled(r.now)
	if e.watch.Stalled() { // the quorum may need them
		e.scheduler.Ignored = block.AuthorSet{}
	}
	requests, wake := e.scheduler.Requests(r.now)
	r.out.wakeBy(wake)
	for _, req := range requests {
		r.counters.Requested += uint64(len(req.Blocks))
		r.out.BlockFetches = append(r.out.BlockFetches, BlockFetch{req.To(), message.BlockRequest{Epoch: e.committee.Epoch(), Blocks: req.Blocks}})
	}
}

// compareNotes sends our status when rounds have stopped, or go on without us.
func (r *Replica) compareNotes() {
	e := r.epoch
	stalled, wake := e.watch.Check(r.now, e.dag.QuorumRound(), e.transit.Time())
	r.out.wakeBy(wake)
	switch {
	case stalled:
		r.counters.Stalls++
		e.dag.RenewCredit()
		for _, id := range r.stallPeers() {
			e.greeter.greet(r.now, id, true, false)
		}
	case e.proposer == nil:
	case e.watch.Unheard():
		e.greeter.announce(r.now, []block.Ref{e.proposer.Last()})
	case e.gate.AskAgain(e.dag.QuorumRound(), repair.UnheardRounds):
		for _, id := range r.peers.Preferred() {
			if a, member := e.committee.Author(id); member && e.gate.Awaits(a) {
				e.greeter.greet(r.now, id, true, false)
			}
		}
	}
}

func (e *epoch) slideWindow(out *Effects) {
	w := Window{Epoch: e.committee.Epoch(), Low: 1}
	if e.proposer != nil {
		at := e.dag.QuorumRound() / windowStride * windowStride
		w.Low, w.High = max(at.Minus(windowBehind), 1), at+windowAhead
	}
	if w != e.window {
		e.window, out.Window = w, &w
	}
}
