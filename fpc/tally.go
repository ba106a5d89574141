package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// ballot is one vote range, as either tally counts it.
type ballot struct {
	voter    block.Author
	round    block.Round
	from, to uint16
	// committed is set when a commit delivers the voting block, and unset when
	// the DAG accepts it.
	committed bool
	// traceable says that the history can tell the voting block from its twins.
	traceable bool
}

// count adds a vote to a target's tallies, or keeps it until the target arrives.
func (e *Engine) count(t *target, v ballot) {
	if t.past {
		return
	}
	if !t.known() {
		t.early = append(t.early, v)
		return
	}
	for _, s := range t.cover(v.from, v.to) {
		switch {
		case s.settled:
		case v.committed:
			s.committed.Add(e.committee, v.voter)
		default:
			e.countFast(t, s, v)
		}
	}
}

func (e *Engine) countFast(t *target, s *span, v ballot) {
	// Only a voter's first vote is traced, or repeating it would take memory.
	if v.traceable && !s.traced.Has(v.voter) {
		s.traced.Add(v.voter)
		i := slices.IndexFunc(s.byRound, func(r roundVotes) bool { return r.round == v.round })
		if i < 0 {
			i, s.byRound = len(s.byRound), append(s.byRound, roundVotes{round: v.round})
		}
		s.byRound[i].voters.Add(v.voter)
	}
	if s.votes.Quorum(e.committee) {
		return
	}
	if s.votes.Add(e.committee, v.voter); s.votes.Quorum(e.committee) {
		for _, entry := range t.entries[s.from:s.to] {
			entry.tx.certified = true
			e.advance(entry.tx)
		}
	}
}
