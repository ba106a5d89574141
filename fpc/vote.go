package fpc

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// voter decides which transactions get our vote, and takes their locks.
type voter struct {
	committee *block.Committee
	txs       *transactions
	overlay   *overlay
	locks     *locks
	spent     *latelySpent
}

// votes returns our votes on those of the open targets that our block may name.
func (v *voter) votes(open []*target, mayName func(block.Ref) bool) []block.Vote {
	var votes []block.Vote
	// Each author's blocks get an equal share of the ranges before any gets more.
	// Otherwise one that mixes good and bad transactions could take them all.
	var used [block.MaxValidators]int
	for _, share := range [...]int{block.MaxVotes / v.committee.Size(), block.MaxVotes} {
		for _, t := range open {
			before := len(votes)
			limit := min(before+share-used[t.ref.Author], block.MaxVotes)
			if len(t.unvoted) > 0 && before < limit && mayName(t.ref) {
				votes = v.voteOn(t, votes, limit)
				used[t.ref.Author] += len(votes) - before
			}
		}
	}
	slices.SortFunc(votes, func(a, b block.Vote) int { return cmp.Or(a.Target.Compare(b.Target), cmp.Compare(a.From, b.From)) })
	return votes
}

// voteOn adds to votes until there are limit of them.
func (v *voter) voteOn(t *target, votes []block.Vote, limit int) []block.Vote {
	slices.Sort(t.unvoted)
	t.unvoted = slices.Compact(t.unvoted) // each input that arrived has lined it up
	previous := -2                        // the rank of the last vote on this target
	for ; len(t.unvoted) > 0 && len(votes) < limit; t.unvoted = t.unvoted[1:] {
		rank := t.unvoted[0]
		entry := &t.entries[rank]
		if entry.voted || entry.tx == nil {
			continue
		}
		if err := v.approve(entry.tx); err != nil {
			if !errors.Is(err, ErrConflict) && !v.spent.holdsAny(entry.tx.Intent.Owned) {
				t.baseless++
			}
			continue // silence is never consent
		}
		entry.voted = true
		index := t.positions.Index(rank)
		// A range may pass over transactions that need no votes.
		if rank == previous+1 {
			votes[len(votes)-1].To = index + 1
		} else {
			votes = append(votes, block.Vote{Target: t.ref, From: index, To: index + 1})
		}
		previous = rank
	}
	return votes
}

// approve locks a transaction's inputs if we may vote for it. They must exist
// in final state, or a child could become final while its parent is reverted.
func (v *voter) approve(t *transaction) error {
	if err := CheckEpoch(t.Intent, v.committee.Epoch()); err != nil {
		return err
	}
	owned, err := v.overlay.inputs(t.Intent, inFinal)
	switch {
	case err != nil && !errors.Is(err, ErrNoInput):
		return err
	case v.txs.beaten(t):
		return ErrConflict
	case err != nil:
		return err
	}
	if !v.locks.take(t.Intent) {
		t.contested = true
		return ErrConflict
	}
	t.owned = slices.Clone(owned)
	return nil
}
