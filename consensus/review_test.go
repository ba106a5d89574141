package consensus_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

func TestReviewShowsTheSameSlotsToOneWhoAdopts(t *testing.T) {
	protocol := genesis.Protocol{Wave: 3, Slots: 2, MaxSlots: 3, ReputationRounds: 10, Depth: 50}
	text := "validators A B C D;" + full("ABC", 1, 30)
	s, other := tell(t, text), tell(t, text)
	s.insistUpTo(30)
	other.insistUpTo(30)
	decider, adopter := consensus.NewSequencer(s.view, protocol), consensus.NewSequencer(other.view, protocol)
	var previous block.Round
	for _, o := range drain(decider) {
		_, err := adopter.Adopt(o.Leader)
		check(t, err)
		adopter.Order(o.Leader, previous)
		previous = o.Leader.Round
	}
	decided, adopted := decider.Review(), adopter.Review()
	equal(t, "slots", len(adopted), len(decided))
	for i, d := range decided {
		a := adopted[i]
		equal(t, "slot", fmt.Sprint(a.Slot, a.Leader, a.Status, a.Block), fmt.Sprint(d.Slot, d.Leader, d.Status, d.Block))
		equal(t, "adopted", a.Adopted, d.Status != consensus.Undecided)
	}
	equal(t, "the last slot", decided[len(decided)-1].Status, consensus.Undecided)
	down := decider.Turns(3)
	equal(t, "D is only skipped", down.Skipped > 0 && down.Committed == 0, true)
	equal(t, "D's turns, adopted", adopter.Turns(3), down)
	equal(t, "A's score", decider.Schedule().Score(0), 100)
	equal(t, "D's score", decider.Schedule().Score(3), 0)
}

func TestReviewKeepsOnlyTheLatestSlots(t *testing.T) {
	s := tell(t, "validators A B C;"+full("ABC", 1, 200))
	s.insistUpTo(200)
	q := consensus.NewSequencer(s.view, genesis.Protocol{Wave: 3, Slots: 3, MaxSlots: 3, Depth: 50})
	equal(t, "slots shown while 200 rounds are open", len(q.Review()), 0)
	drain(q)
	slots := q.Review()
	equal(t, "slots", len(slots), 512+2*3)
	equal(t, "in order", slices.IsSortedFunc(slots, func(a, b consensus.Reviewed) int { return int(a.Round) - int(b.Round) }), true)
}
