package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// target is a block that votes can name. A faulty voter may name one that has
// not arrived, or never will.
type target struct {
	ref     block.Ref
	entries []entry  // its transactions that need votes; none until it arrives
	spans   []*span  // they cover the entries
	early   []ballot // the votes that came before it

	delivered bool
	listed    bool  // the state has its unsettledKey
	past      bool  // nothing in it waits any more, so later votes for it are dropped
	settled   int   // how many entries have gone to a checkpoint
	unvoted   []int // the ranks to consider for our next block

	charged  int  // its bytes in the budget
	deferred bool // it has arrived, and waits for its delivery to get entries

	baseless int         // the entries that we could not vote for, and not for a rival
	judgeAt  block.Round // the leader's round at which to look at those again
}

type entry struct {
	index uint16 // in the block
	tx    *transaction
	at    int // in tx.positions, so that it leaves in constant time
	voted bool
}

// span is a run of entries that have all had the same votes. Usually one span
// covers a block, so tallying costs nothing for each transaction.
type span struct {
	from, to int // ranks

	votes        block.Tally
	byRound      []roundVotes    // the votes that a history can be shown to hold
	traced       block.AuthorSet // the voters in byRound
	certificates block.Tally
	committed    block.Tally // the votes in delivered blocks

	settled bool
}

type roundVotes struct {
	round  block.Round
	voters block.AuthorSet
}

func (t *target) known() bool { return len(t.entries) > 0 }

func (t *target) unsettled() bool { return t.settled < len(t.entries) }

func (e *Engine) target(ref block.Ref) *target {
	t := e.targets[ref]
	if t == nil {
		t = &target{ref: ref}
		e.targets[ref] = t
	}
	return t
}

// addTarget takes a block with transactions that need votes.
func (e *Engine) addTarget(b block.Verified) *target {
	t := e.target(b.Ref)
	for i, tx := range b.Txs {
		if !NeedsVotes(tx) {
			continue
		}
		known, rank := e.transaction(tx), len(t.entries)
		own := e.member && b.Author == e.self // proposing was our vote
		t.entries = append(t.entries, entry{index: uint16(i), tx: known, at: len(known.positions), voted: own})
		known.positions = append(known.positions, position{t, rank})
		if own {
			known.proposed++
		} else if e.member {
			t.unvoted = append(t.unvoted, rank)
		}
	}
	t.spans = []*span{{to: len(t.entries)}}
	e.open = append(e.open, t)
	early := t.early
	t.early = nil
	for _, v := range early {
		e.count(t, v)
	}
	return t
}

// cover returns the spans that hold exactly the positions from to to-1.
func (t *target) cover(from, to uint16) []*span {
	first := t.split(from)
	last := t.split(to)
	return t.spans[first:last]
}

// split makes a span start at a position, and returns its place.
func (t *target) split(index uint16) int {
	rank, _ := slices.BinarySearchFunc(t.entries, index, func(e entry, i uint16) int { return int(e.index) - int(i) })
	if rank == len(t.entries) {
		return len(t.spans)
	}
	at, exact := slices.BinarySearchFunc(t.spans, rank, func(s *span, r int) int { return s.from - r })
	if !exact {
		before := t.spans[at-1]
		after := *before
		after.byRound = slices.Clone(before.byRound)
		before.to, after.from = rank, rank
		t.spans = slices.Insert(t.spans, at, &after)
	}
	return at
}

// vacate takes a position away from its transaction.
func (e *Engine) vacate(t *target, rank int) {
	tx, at := t.entries[rank].tx, t.entries[rank].at
	end := len(tx.positions) - 1
	last := tx.positions[end]
	tx.positions[at], last.entries[last.rank].at = last, at
	tx.positions = slices.Delete(tx.positions, end, end+1)
	if e.ours(position{t, rank}) {
		tx.proposed--
	}
	t.entries[rank].tx = nil
	e.release(tx)
}

func (e *Engine) ours(p position) bool { return e.member && p.ref.Author == e.self }
