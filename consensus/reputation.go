package consensus

import (
	"cmp"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

// A validator is slow if it has less than slowPercent of the best score.
const slowPercent = 70

// Reputation is the production schedule. It starts as round robin, then
// follows scores that come from committed blocks alone, so that every
// validator changes it at the same slot.
//
// A leader is good if its block is among the first quorum to reach the others,
// for then nobody waits for it. Authors list parents in order of arrival, so a
// block gives its author's stake to each parent in its first quorum. Merely
// being linked would prove nothing: everyone waits for a leader.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Reputation struct {
	committee *block.Committee
	protocol  genesis.Protocol

	since   block.Round    // the schedule's first round
	ends    block.Round    // its last round, or 0 while that is not known
	leaders []block.Author // those who hold slots
	slots   int

	scores []block.Stake // by author, since the schedule began
	weight block.Stake   // the highest score possible
	scored []block.Round // by author: the last round in which it gave points

	settled []int // by author: the score with which the last schedule ended, for display
}

func newReputation(c *block.Committee, p genesis.Protocol) *Reputation {
	s := &Reputation{
		committee: c, protocol: p, since: 1, slots: min(p.Slots, c.Size()),
		scores: make([]block.Stake, c.Size()), scored: make([]block.Round, c.Size()),
	}
	for a := range c.Size() {
		s.leaders = append(s.leaders, block.Author(a))
	}
	return s
}

// Leaders implements [Schedule]. A primary stays for a whole wave: otherwise a
// faulty validator could be its own anchor for ever.
func (s *Reputation) Leaders(r block.Round) []block.Author {
	primary := int(r / s.protocol.Wave % block.Round(len(s.leaders)))
	leaders := make([]block.Author, s.slots)
	for i := range leaders {
		leaders[i] = s.leaders[(primary+i)%len(s.leaders)]
	}
	return leaders
}

// Leads reports whether an author holds slots in the current schedule.
func (s *Reputation) Leads(a block.Author) bool { return slices.Contains(s.leaders, a) }

// Slots returns the current number of leaders a round.
func (s *Reputation) Slots() int { return s.slots }

// share returns an author's part of the points since the schedule began, in percent.
func (s *Reputation) share(a block.Author) int {
	return int(100 * s.scores[a] / max(s.weight, 1))
}

// Score returns an author's score in percent: the one on which the current
// schedule rests, or the running one if we have not seen a schedule end.
func (s *Reputation) Score(a block.Author) int {
	if s.settled == nil {
		return s.share(a)
	}
	return s.settled[a]
}

// observe scores a commit, and ends the schedule with its round if it is due.
func (s *Reputation) observe(leader block.Round, blocks []block.Verified) {
	if s.protocol.ReputationRounds == 0 {
		return
	}
	for _, b := range blocks {
		if b.Round > max(s.scored[b.Author], 1) { // twins give points once
			s.scored[b.Author] = b.Round
			s.score(b)
		}
	}
	if s.ends == 0 && leader >= s.since+s.protocol.ReputationRounds {
		s.ends = leader
	}
}

func (s *Reputation) score(b block.Verified) {
	points := s.committee.Stake(b.Author)
	s.weight += points
	var arrived block.Stake
	for _, p := range b.Parents {
		if p.Round == b.Round-1 && arrived < s.committee.Quorum() {
			arrived += s.committee.Stake(p.Author)
			s.scores[p.Author] += points
		}
	}
}

// over reports whether round r belongs to the next schedule.
func (s *Reputation) over(r block.Round) bool { return s.ends != 0 && r > s.ends }

// rotate starts the next schedule. The slow lose their slots, the slowest first,
// but never more stake than may be faulty, so honest leaders always remain.
//
// Each further slot commits one more block a round sooner, but every round
// waits for its slowest leader. So there are many slots only if no leader is slow.
func (s *Reputation) rotate() {
	slowest := make([]block.Author, len(s.scores))
	s.settled = make([]int, len(s.scores))
	for a := range slowest {
		slowest[a], s.settled[a] = block.Author(a), s.share(block.Author(a))
	}
	slices.SortStableFunc(slowest, func(a, b block.Author) int { return cmp.Compare(s.scores[a], s.scores[b]) })
	best := slices.Max(s.scores)

	var excluded block.Stake
	s.leaders, s.slots = nil, s.protocol.MaxSlots
	for _, a := range slowest {
		slow := 100*s.scores[a] < slowPercent*best
		if stake := s.committee.Stake(a); slow && excluded+stake <= s.committee.Faulty() {
			excluded += stake
			continue
		}
		s.leaders = append(s.leaders, a)
		if slow {
			s.slots = s.protocol.Slots
		}
	}
	slices.Sort(s.leaders)
	s.slots = min(s.slots, len(s.leaders))
	s.since, s.ends, s.weight = s.ends+1, 0, 0
	clear(s.scores)
}
