package fpc

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Votes returns the votes for our block of a round, and takes their locks.
// Holds says which blocks are in that block's history: we name no others, so a
// block with an honest vote is delivered no later than the vote.
func (e *Engine) Votes(round block.Round, holds func(block.Ref) bool) []block.Vote {
	var votes []block.Vote
	// Each author's blocks get an equal share of the ranges before any gets more.
	// Otherwise one that mixes good and bad transactions could take them all.
	var used [block.MaxValidators]int
	for _, share := range [...]int{block.MaxVotes / e.committee.Size(), block.MaxVotes} {
		for _, t := range e.open {
			before := len(votes)
			limit := min(before+share-used[t.ref.Author], block.MaxVotes)
			if len(t.unvoted) > 0 && before < limit && t.ref.Round < round && e.inWindow(t.ref.Round, round) && holds(t.ref) {
				votes = e.voteOn(t, votes, limit)
				used[t.ref.Author] += len(votes) - before
			}
		}
	}
	slices.SortFunc(votes, func(a, b block.Vote) int { return cmp.Or(a.Target.Compare(b.Target), cmp.Compare(a.From, b.From)) })
	return votes
}

// voteOn adds to votes until there are limit of them.
func (e *Engine) voteOn(t *target, votes []block.Vote, limit int) []block.Vote {
	slices.Sort(t.unvoted)
	t.unvoted = slices.Compact(t.unvoted) // each input that arrived has lined it up
	previous := -2                        // the rank of the last vote on this target
	for ; len(t.unvoted) > 0 && len(votes) < limit; t.unvoted = t.unvoted[1:] {
		rank := t.unvoted[0]
		entry := &t.entries[rank]
		if entry.voted || entry.tx == nil {
			continue
		}
		if err := e.approve(entry.tx); err != nil {
			if !errors.Is(err, ErrConflict) && !e.spent.holdsAny(entry.tx.Intent.Owned) {
				t.baseless++
			}
			continue // silence is never consent
		}
		// A range may pass over transactions that need no votes.
		if entry.voted = true; rank == previous+1 {
			votes[len(votes)-1].To = entry.index + 1
		} else {
			votes = append(votes, block.Vote{Target: t.ref, From: entry.index, To: entry.index + 1})
		}
		previous = rank
	}
	return votes
}

// approve locks a transaction's inputs if we may vote for it. They must exist
// in final state, or a child could become final while its parent is reverted.
func (e *Engine) approve(t *transaction) error {
	if err := CheckEpoch(t.Intent, e.committee.Epoch()); err != nil {
		return err
	}
	owned, err := e.inputs(t.Intent, inFinal)
	switch {
	case err != nil && !errors.Is(err, ErrNoInput):
		return err
	case e.beaten(t):
		return ErrConflict
	case err != nil:
		return err
	case !e.lock(t.Intent):
		t.contested = true
		return ErrConflict
	}
	t.owned = slices.Clone(owned)
	return nil
}

// reconsider lines a transaction up again, now that one of its inputs is final.
func (e *Engine) reconsider(t *transaction) {
	for _, p := range t.positions {
		if e.member && !p.entries[p.rank].voted {
			p.unvoted = append(p.unvoted, p.rank)
		}
	}
	if t.waiting {
		t.waiting = false
		e.intake.ready = append(e.intake.ready, t.Tx)
	}
}
