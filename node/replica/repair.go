package replica

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// stallAfter is how long a round may take before we suspect gossip. While
	// the stall lasts, the time between greetings grows to maxStallBackoff.
	stallAfter      = 300 * time.Millisecond
	maxStallBackoff = 1200 * time.Millisecond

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
}

// OnStatus takes a peer's status.
func (r *Replica) OnStatus(now time.Time, from peer.ID, s message.Status) {
	r.now = now
	e := r.epoch
	if s.Certified > e.chain.Certified().Index {
		e.catchup.claim(from, s.Certified)
	}
	author, member := e.committee.Author(from)
	member = member && e.proposer != nil && author != e.self && s.Epoch == e.committee.Epoch()
	if member {
		if h := s.Yours; h != nil && e.unknownOwn(h) && e.committee.VerifyHeader(h) == nil {
			r.noticeOwn(h)
		}
		if !e.gate.open && !e.gate.answered.Has(author) {
			e.gate.answers++
			e.gate.answered.Add(e.committee, author)
			e.proposer.Expect(author, true)
		}
		r.fetchLatest(from, s.Latest)
	}
	if s.Ask {
		onItsWay := now.Before(e.stall.proposed.Add(r.transit.time()))
		r.greet(from, false, member && e.own != nil && !onItsWay && !slices.Contains(s.Latest, e.own.Ref))
	}
}

// fetchLatest asks a peer for those of its latest blocks that fill a gap of ours.
func (r *Replica) fetchLatest(from peer.ID, latest []block.Ref) {
	e := r.epoch
	for _, ref := range latest {
		if int(ref.Author) < e.committee.Size() && ref.Round <= e.dag.QuorumRound()+windowAhead && e.lacks(ref) {
			e.fetcher.add(ref, from, forLatest, r.now.Add(r.transit.time()/2))
		}
	}
}

// lacks reports whether a block would fill an empty place in the DAG, or is
// our own last, which we cannot build without.
func (e *epoch) lacks(ref block.Ref) bool {
	own := e.proposer != nil && ref == e.proposer.Last()
	return ref.Round > e.dag.Floor() && !e.dag.Knows(ref) && (own || !e.dag.Occupied(ref.Round, ref.Author))
}

// greet sends a peer our status, after our latest block if push is set.
func (r *Replica) greet(to peer.ID, ask, push bool) {
	e := r.epoch
	g := Greeting{To: to, Status: message.Status{Epoch: e.committee.Epoch(), Certified: e.chain.Certified().Index, Ask: ask}}
	if author, member := e.committee.Author(to); member {
		g.Status.Latest, g.Status.Yours = e.dag.Latest(), e.dag.Highest(author)
		if push {
			g.Block = e.own
		}
	}
	r.out.Greetings = append(r.out.Greetings, g)
}

// repair asks peers for whatever we lack.
func (r *Replica) repair() {
	r.checkStall()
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
	s.backoff = min(s.backoff+stallAfter/2, maxStallBackoff)
	s.next = r.now.Add(s.backoff)
	r.out.wakeBy(s.next)
	for _, id := range r.stallPeers() {
		r.greet(id, true, false)
	}
}

// sources returns the connected peers that we turn to: the members, or if none
// is in reach, anyone.
func (r *Replica) sources() []peer.ID {
	members := slices.DeleteFunc(slices.Clone(r.peers), func(id peer.ID) bool {
		_, member := r.epoch.committee.Author(id)
		return !member
	})
	if len(members) == 0 {
		return r.peers
	}
	return members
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
