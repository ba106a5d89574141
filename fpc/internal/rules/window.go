package rules

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// sweepRounds is how often a tally clears its maps of what has expired.
const sweepRounds = 8

// Window says for how long the votes for a block count. It gives every position
// an end, so that nodes can forget it and its origin can propose it again.
type Window struct {
	// Length is for how many rounds after a block the votes for it count.
	Length block.Round
	// Leader is the round of the latest committed leader.
	Leader block.Round
	// Ended is set by the epoch's last commit, with which every position expires.
	Ended bool
}

// Covers reports whether a block of a round counts for a target's round.
func (w Window) Covers(target, round block.Round) bool { return round <= target+w.Length }

// Expired reports whether the commits have passed the window of a target's round.
func (w Window) Expired(target block.Round) bool { return w.Ended || w.Leader > target+w.Length }

// Opens reports whether an inspected block has positions that can still get votes.
func (w Window) Opens(b block.Verified) bool {
	return !w.Expired(b.Round) && slices.ContainsFunc(b.Txs, NeedsVotes)
}

// EachVote visits a block's votes that count. To propose a transaction is to
// vote for it, so a block that has positions of its own votes for them first.
func (w Window) EachVote(b block.Verified, hasPositions bool, visit func(block.Vote)) {
	if hasPositions {
		visit(block.Vote{Target: b.Ref, To: block.MaxTxs})
	}
	for _, v := range b.Votes {
		if w.Covers(v.Target.Round, b.Round) && !w.Expired(v.Target.Round) {
			visit(v)
		}
	}
}

// SweepDue reports whether a tally should clear its maps again, given the
// leader's round at which it last did.
func (w Window) SweepDue(last block.Round) bool { return w.Ended || w.Leader >= last+sweepRounds }
