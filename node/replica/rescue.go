package replica

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// rescuePoll is the time between looks at what an awaited block still lacks.
	rescuePoll = 10 * time.Millisecond
	// maxRescued is the most blocks that one author is asked for in one wait.
	maxRescued = 4 * message.MaxRequestedBlocks
)

// rescue frees the suspended blocks that hold up a round. A faulty member can
// slow the fetcher, by naming a missing block itself and burying it in junk. It
// cannot slow this: the author of a block is asked for all that the block lacks.
type rescue struct {
	round  block.Round
	asked  map[block.Author]map[block.Ref]bool // during the wait for that round
	lookAt time.Time
	turn   block.Author // the last that a stall made us ask
}

// rescueAwaited serves the proposer's second chance for leaders and voters.
func (r *Replica) rescueAwaited(plan consensus.Plan) {
	e := r.epoch
	s := &e.rescue
	if plan.HeldAt == 0 {
		return
	}
	if s.round != plan.HeldAt {
		s.round, s.asked = plan.HeldAt, map[block.Author]map[block.Ref]bool{}
	}
	if !r.now.Before(s.lookAt) {
		s.lookAt = r.now.Add(rescuePoll)
		for a := range plan.Held.All() {
			if s.asked[a] == nil {
				s.asked[a] = map[block.Ref]bool{}
			}
			for _, ref := range e.dag.Lacking(s.round, a, message.MaxRequestedBlocks) {
				if asked := s.asked[a]; !asked[ref] && len(asked) < maxRescued {
					asked[ref] = true
					r.askAuthor(a, ref)
				}
			}
		}
	}
	r.out.wakeBy(s.lookAt)
}

// rescueNextRound serves the round that lacks a quorum. It asks one author at
// each stall, in turn, since most wait for the same blocks.
func (r *Replica) rescueNextRound() {
	e := r.epoch
	s, size := &e.rescue, block.Author(e.committee.Size())
	for range size {
		s.turn = (s.turn + 1) % size
		if lacking := e.dag.Lacking(e.dag.QuorumRound()+1, s.turn, message.MaxRequestedBlocks); len(lacking) > 0 {
			for _, ref := range lacking {
				r.askAuthor(s.turn, ref)
			}
			return
		}
	}
}

func (r *Replica) askAuthor(a block.Author, ref block.Ref) {
	if id := r.epoch.committee.ID(a); r.peers.find(id) != nil {
		r.ask(id, ref)
	}
}
