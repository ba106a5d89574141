package faulty

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// wholeVotes accepts all that the validators proposed in some blocks.
func wholeVotes(blocks []heard) []block.Vote {
	var votes []block.Vote
	for _, b := range blocks {
		if b.signed {
			votes = append(votes, block.Vote{Target: b.Ref, To: uint16(b.txs)})
		}
	}
	slices.SortFunc(votes, func(a, b block.Vote) int { return a.Target.Compare(b.Target) })
	return votes
}

// fragmentedVotes spends all the ranges of a block on every other position of its parents.
func fragmentedVotes(parents []block.Ref) []block.Vote {
	targets := slices.DeleteFunc(slices.Clone(parents), func(ref block.Ref) bool { return ref.Round == 0 })
	slices.SortFunc(targets, block.Ref.Compare)
	votes := make([]block.Vote, 0, block.MaxVotes)
	for _, target := range targets {
		for i := range uint16(block.MaxVotes / len(targets)) {
			votes = append(votes, block.Vote{Target: target, From: 2 * i, To: 2*i + 1})
		}
	}
	return votes
}

func noVotes([]block.Ref) []block.Vote { return nil }
