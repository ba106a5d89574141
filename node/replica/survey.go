package replica

import (
	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Survey is the slots and the validators, for display. Unlike a [View] it is
// too costly to make at every step. It is safe to share.
type Survey struct {
	Committee *block.Committee
	// Round is the highest with a quorum of blocks.
	Round block.Round
	// Slots lists the latest output slots, then the open ones.
	Slots []consensus.Reviewed
	// Seats has an entry for each author.
	Seats []Seat
}

// Seat is how one validator is doing in this epoch, as far as we have seen.
type Seat struct {
	consensus.Turns
	// Round is that of its highest block, or 0.
	Round block.Round
	// Score is its reputation, in percent.
	Score int
	// Leads is set if the schedule gives it slots.
	Leads bool
}

// Survey describes the current epoch, and changes nothing.
func (r *Replica) Survey() Survey {
	e := r.epoch
	schedule := e.sequencer.Schedule()
	s := Survey{Committee: e.committee, Round: e.dag.QuorumRound(), Slots: e.sequencer.Review(), Seats: make([]Seat, e.committee.Size())}
	for i := range s.Seats {
		a := block.Author(i)
		s.Seats[i] = Seat{Turns: e.sequencer.Turns(a), Score: schedule.Score(a), Leads: schedule.Leads(a)}
		if h := e.dag.Highest(a); h != nil {
			s.Seats[i].Round = h.Round
		}
	}
	return s
}
