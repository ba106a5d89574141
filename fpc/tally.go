package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// tally is the fast tally. It counts votes and certificates as the DAG accepts
// them, and moves each transaction on when it has a quorum of either.
type tally struct {
	committee *block.Committee
	overlay   *overlay
	history   history
}

// ballot is one vote range.
type ballot struct {
	voter    block.Author
	round    block.Round
	from, to uint16
	// traceable says that the history can tell the voting block from its twins.
	traceable bool
}

// support is what the fast tally knows of one span of positions.
type support struct {
	votes        block.Tally
	byRound      []roundVotes    // the votes that a history can be shown to hold
	traced       block.AuthorSet // the voters in byRound
	certificates block.Tally
}

type roundVotes struct {
	round  block.Round
	voters block.AuthorSet
}

// Clone implements [rules.Tally].
func (s support) Clone() support {
	s.byRound = slices.Clone(s.byRound)
	return s
}

// trace notes in which round a vote was cast. Only a voter's first vote is
// traced, or repeating it would take memory.
func (s *support) trace(v ballot) {
	if !v.traceable || s.traced.Has(v.voter) {
		return
	}
	s.traced.Add(v.voter)
	i := slices.IndexFunc(s.byRound, func(r roundVotes) bool { return r.round == v.round })
	if i < 0 {
		i = len(s.byRound)
		s.byRound = append(s.byRound, roundVotes{round: v.round})
	}
	s.byRound[i].voters.Add(v.voter)
}

// count adds a vote to a target's spans, or keeps it until the target arrives.
func (y *tally) count(t *target, v ballot) {
	if t.past {
		return
	}
	if !t.known() {
		t.early = append(t.early, v)
		return
	}
	for _, span := range t.positions.Cover(v.from, v.to) {
		if span.Settled {
			continue
		}
		s := &span.Tally
		s.trace(v)
		if s.votes.Quorum(y.committee) {
			continue
		}
		s.votes.Add(y.committee, v.voter)
		if s.votes.Quorum(y.committee) {
			for _, entry := range t.entries[span.From:span.To] {
				entry.tx.certified = true
				y.overlay.advance(entry.tx)
			}
		}
	}
}
