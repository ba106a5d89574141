package replica

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// stallAfter is how long a round may take before we suspect gossip. While
	// the stall lasts, the time between greetings grows to maxStallBackoff.
	stallAfter      = 300 * time.Millisecond
	maxStallBackoff = 1200 * time.Millisecond

	// unheardRounds is how many rounds we build with none of our blocks delivered
	// before we suspect that gossip loses them.
	unheardRounds block.Round = 16

	// The topic window must outlast the longest round trip at the highest round
	// rate, both ways: a distant validator's blocks come late, and its
	// subscriptions too. It moves in strides, so that changes travel together.
	windowAhead  block.Round = 128
	windowBehind block.Round = 128
	windowStride block.Round = 16
)

// stall notices that rounds have stopped. Gossip may drop anything, so progress
// never depends on it: a stalled node compares notes with its peers.
type stall struct {
	round    block.Round // the highest quorum
	since    time.Time   // when it was reached
	proposed time.Time   // when we built our latest block
	next     time.Time   // the earliest time for more greetings
	backoff  time.Duration
	heard    block.Round // our latest when a block of ours was last delivered, or named to peers
}

// repair asks peers for whatever we lack.
func (r *Replica) repair() {
	r.checkStall()
	r.checkHeard()
	r.checkGate()
	r.requestParts()
	r.requestCommits()
	r.requestBlocks()
}

func (r *Replica) checkStall() {
	e := r.epoch
	s := &e.stall
	if round := e.dag.QuorumRound(); round > s.round {
		s.round, s.since, s.backoff = round, r.now, 0
	}
	due := s.since.Add(r.cfg.Pacing.IdleInterval + stallAfter)
	if e.proposer != nil && e.proposer.Last().Round > s.round { // we have done our part
		due = latest(s.since, s.proposed).Add(stallAfter)
	}
	if due = latest(due, s.next).Add(r.transit.time()); r.now.Before(due) {
		r.out.wakeBy(due)
		return
	}
	r.counters.Stalls++
	e.dag.RenewCredit()
	r.rescueNextRound()
	s.backoff = min(s.backoff+stallAfter/2, maxStallBackoff)
	s.next = r.now.Add(s.backoff)
	r.out.wakeBy(s.next)
	for _, id := range r.stallPeers() {
		r.greet(id, true, false)
	}
}

// checkHeard names our latest block to the members if it seems not to reach
// them. They may be a quorum without us, and then no round stalls.
func (r *Replica) checkHeard() {
	e := r.epoch
	if e.own == nil || e.own.Round < e.stall.heard+unheardRounds {
		return
	}
	e.stall.heard = e.own.Round
	for _, id := range r.peers.preferred() {
		r.greet(id, false, false)
	}
}

func (r *Replica) slideWindow() {
	e := r.epoch
	w := Window{Epoch: e.committee.Epoch(), Low: 1}
	if e.proposer != nil {
		at := e.dag.QuorumRound() / windowStride * windowStride
		w.Low, w.High = max(at.Minus(windowBehind), 1), at+windowAhead
	}
	if w != e.window {
		e.window, r.out.Window = w, &w
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
