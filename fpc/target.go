package fpc

import (
	"maps"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// target is a block that votes can name. A faulty voter may name one that has
// not arrived, or never will.
type target struct {
	ref       block.Ref
	positions rules.Positions[support] // none until it arrives
	entries   []entry                  // by rank
	early     []ballot                 // the votes that came before it

	delivered bool
	past      bool  // nothing in it waits any more, so later votes for it are dropped
	unvoted   []int // the ranks to consider for our next block
	charged   int   // its bytes in the budget

	baseless int         // the entries that we could not vote for, and not for a rival
	judgeAt  block.Round // the leader's round at which to look at those again
}

type entry struct {
	tx    *transaction // nil once the position has settled or expired
	at    int          // in tx.positions, so that it leaves in constant time
	voted bool         // or we have no vote to give
}

func (t *target) known() bool { return len(t.entries) > 0 }

func (t *target) unsettled() bool { return t.positions.Unsettled() > 0 }

// targets holds the blocks whose transactions wait for votes, from their arrival
// until they settle or expire.
type targets struct {
	member bool
	self   block.Author
	txs    *transactions
	tally  *tally

	byRef   map[block.Ref]*target
	open    []*target // those whose block is here, in order of arrival
	budget  budget
	sweptAt block.Round
}

func (ts *targets) get(ref block.Ref) *target {
	t := ts.byRef[ref]
	if t == nil {
		t = &target{ref: ref}
		ts.byRef[ref] = t
	}
	return t
}

func (ts *targets) ours(ref block.Ref) bool { return ts.member && ref.Author == ts.self }

// admit takes an accepted block that needs votes, unless the budget defers it.
func (ts *targets) admit(b block.Verified) {
	if ts.budget.spent(b.Author) && !ts.ours(b.Ref) {
		return
	}
	t := ts.get(b.Ref)
	ts.fill(t, b.Txs)
	ts.budget.charge(t, len(b.Bytes()))
}

// deliver takes a delivered block that needs votes.
func (ts *targets) deliver(b block.Verified) {
	t := ts.get(b.Ref)
	if !t.known() {
		ts.fill(t, b.Txs)
	}
	t.delivered = true
	ts.budget.refund(t)
}

// fill gives a target its transactions, and counts the votes that came first.
func (ts *targets) fill(t *target, txs []block.Tx) {
	t.positions = rules.NewPositions[support](txs)
	t.entries = make([]entry, t.positions.Len())
	own := ts.ours(t.ref) // proposing was our vote
	for rank := range t.entries {
		tx := ts.txs.get(txs[t.positions.Index(rank)])
		t.entries[rank] = entry{tx: tx, at: len(tx.positions), voted: own || !ts.member}
		tx.positions = append(tx.positions, position{t, rank})
		if own {
			tx.proposed++
		} else if ts.member {
			t.unvoted = append(t.unvoted, rank)
		}
	}
	ts.open = append(ts.open, t)
	early := t.early
	t.early = nil
	for _, v := range early {
		ts.tally.count(t, v)
	}
}

// countVotes hands an accepted block to the tally: first as votes, then as a
// certificate for the votes in its history.
func (ts *targets) countVotes(b block.Verified, window rules.Window) {
	// A block with no target open can hold no vote for one in its history.
	reach, first := reach(nil), false
	if len(ts.open) > 0 {
		reach, first = ts.tally.trace(b)
	}
	own := ts.byRef[b.Ref]
	window.EachVote(b, own != nil && own.known(), func(v block.Vote) {
		ts.tally.count(ts.get(v.Target), ballot{voter: b.Author, round: b.Round, from: v.From, to: v.To, traceable: first})
	})
	// A block with the epoch-change bit certifies nothing. The epoch may end on
	// the earlier blocks of such authors, which need not hold the votes.
	if reach != nil && !b.EpochChange {
		for _, t := range ts.open {
			if t.unsettled() && t.ref.Round <= b.Round && window.Covers(t.ref.Round, b.Round) {
				ts.tally.countCertificate(t, b.Ref, reach)
			}
		}
	}
}

// settle takes the news that some positions have gone to a checkpoint.
func (ts *targets) settle(ref block.Ref, from, to int) {
	t := ts.byRef[ref]
	t.positions.Settle(from, to)
	for rank := from; rank < to; rank++ {
		ts.vacate(t, rank)
	}
}

// expire forgets the targets that are settled or past the window. It calls
// orphaned for each position of ours that expires.
func (ts *targets) expire(window rules.Window, orphaned func(*transaction)) {
	ts.open = slices.DeleteFunc(ts.open, func(t *target) bool {
		if t.unsettled() && !window.Expired(t.ref.Round) {
			return false
		}
		ts.budget.refund(t)
		for rank, entry := range t.entries {
			if entry.tx == nil {
				continue
			}
			if ts.ours(t.ref) {
				orphaned(entry.tx)
			}
			ts.vacate(t, rank)
		}
		*t = target{ref: t.ref, past: true}
		return true
	})
	if window.SweepDue(ts.sweptAt) {
		ts.sweptAt = window.Leader
		maps.DeleteFunc(ts.byRef, func(ref block.Ref, _ *target) bool { return window.Expired(ref.Round) })
		maps.DeleteFunc(ts.tally.history, func(round block.Round, _ *tracedRound) bool { return window.Expired(round) })
	}
}

// vacate takes a position away from its transaction.
func (ts *targets) vacate(t *target, rank int) {
	tx, at := t.entries[rank].tx, t.entries[rank].at
	end := len(tx.positions) - 1
	last := tx.positions[end]
	tx.positions[at], last.entries[last.rank].at = last, at
	tx.positions = slices.Delete(tx.positions, end, end+1)
	if ts.ours(t.ref) {
		tx.proposed--
	}
	t.entries[rank].tx = nil
	ts.txs.release(tx)
}
