package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// expire forgets the blocks of the rounds that are over, and returns those of
// our transactions in them that must be proposed again.
func (e *Engine) expire(over func(block.Round) bool) []block.Tx {
	var again []block.Tx
	e.open = slices.DeleteFunc(e.open, func(t *target) bool {
		e.list(t, t.delivered && t.unsettled() && !over(t.ref.Round))
		e.judge(t)
		if !t.unsettled() {
			*t = target{ref: t.ref, past: true}
			return true
		}
		if !over(t.ref.Round) {
			return false
		}
		e.refund(t)
		for rank, entry := range t.entries {
			if entry.tx == nil {
				continue
			}
			if e.ours(position{t, rank}) && e.retry(entry.tx) {
				again = append(again, entry.tx.Tx)
			}
			e.vacate(t, rank)
		}
		return true
	})
	if e.leader >= e.sweptAt+sweepRounds || e.Ended() {
		e.sweptAt = e.leader
		for ref := range e.targets {
			if over(ref.Round) {
				delete(e.targets, ref)
			}
		}
		for round := range e.history {
			if over(round) {
				delete(e.history, round)
			}
		}
	}
	return again
}

// sweepRounds is how often the maps are cleared of what has expired.
const sweepRounds = 8

// retry says whether a transaction of ours gets another position. A contested
// one is dropped, or the pair would lock the object anew in every epoch. But if
// it has a quorum, it is the one that won.
func (e *Engine) retry(t *transaction) bool {
	if t.contested && !t.certified && !t.done {
		e.drop(t.Tx, ErrConflict)
		return false
	}
	return !t.done
}
