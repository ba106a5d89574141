package consensus

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// reviewSlots is how many output slots a sequencer remembers for display.
	reviewSlots = 512
	// reviewRounds bounds the rounds that one step may spend on display.
	reviewRounds = 64
)

// Reviewed is a slot as it is shown to people. Nothing is decided from it.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Reviewed struct {
	Decision
	// Adopted is set if a certificate told us the outcome. Rule is then meaningless.
	Adopted bool
}

// Turns counts the outcomes of one leader's slots.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Turns struct{ Committed, Skipped uint64 }

// review is what a sequencer has output since it was made.
type review struct {
	recent [reviewSlots]Reviewed // a ring
	count  uint64
	turns  [block.MaxValidators]Turns
}

func (v *review) note(d Reviewed) {
	v.recent[v.count%reviewSlots] = d
	v.count++
	if d.Status == Commit {
		v.turns[d.Leader].Committed++
	} else {
		v.turns[d.Leader].Skipped++
	}
}

// notePassed notes as skipped the slots from one up to, and without, another.
func (v *review) notePassed(s Schedule, from, to Slot) {
	for r := max(from.Round, to.Round.Minus(reviewRounds)); r <= to.Round; r++ {
		for i, leader := range s.Leaders(r) {
			if (r > from.Round || i >= from.Index) && (r < to.Round || i < to.Index) {
				v.note(Reviewed{Decision{Slot: Slot{r, i}, Leader: leader, Status: Skip}, true})
			}
		}
	}
}

// Review returns the latest output slots, and then the open ones, in order. It
// judges those with a committer of its own, so asking changes nothing. That
// takes time, so they are left out if very many rounds are open.
func (s *Sequencer) Review() []Reviewed {
	v := &s.review
	next := v.count % reviewSlots
	all := slices.Clone(v.recent[:next])
	if v.count >= reviewSlots {
		all = slices.Concat(v.recent[next:], all)
	}
	if cursor := s.committer.cursor; s.dag.graph.top() < cursor.Round+reviewRounds {
		for _, d := range NewCommitter(s.dag, s.schedule, s.committer.length, cursor).Survey() {
			all = append(all, Reviewed{Decision: d})
		}
	}
	return all
}

// Turns returns how an author's slots have ended since the sequencer was made.
func (s *Sequencer) Turns(a block.Author) Turns { return s.review.turns[a] }
