package consensus_test

import (
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

var (
	start  = time.Unix(1_000_000, 0)
	pacing = consensus.Pacing{LeaderTimeout: time.Second, IdleInterval: 300 * time.Millisecond, MinInterval: 10 * time.Millisecond}

	waiting = consensus.Plan{Wake: start.Add(pacing.LeaderTimeout)}
)

// proposer returns the proposer that signed last, with everyone connected.
func (s *story) proposer(last string) (*consensus.Proposer, *consensus.Sequencer) {
	own, q := s.block(last), consensus.NewSequencer(s.view, roundRobin)
	p := consensus.NewProposer(q, own.Author, pacing)
	p.Signed(own.Ref)
	for a := range block.Author(s.Committee.Size()) {
		p.Expect(a, true)
	}
	return p, q
}

func TestProposerWaitsForAQuorumThenEveryLeader(t *testing.T) {
	s := tell(t, firstRound)
	p, _ := s.proposer("D1")
	s.add("D1 A1")
	equal(t, "short of a quorum", p.Plan(start, true), consensus.Plan{})
	s.add("C1")
	equal(t, "without the second leader", p.Plan(start, true), waiting)
	p.Expect(1, false)
	equal(t, "with it disconnected", p.Plan(start, true), consensus.Plan{Round: 2})
	p.Expect(1, true)
	equal(t, "with it back, the same deadline", p.Plan(start.Add(time.Millisecond), true), waiting)
	s.add("B1")
	equal(t, "with both leaders", p.Plan(start, true), consensus.Plan{Round: 2})
	equal(t, "parents, in order of arrival", s.names(p.Link(2, start)), "D1 A1 C1 B1")
}

func TestSilentLeaderCostsOneTimeout(t *testing.T) {
	for delay, expected := range map[time.Duration]bool{pacing.LeaderTimeout - 1: true, pacing.LeaderTimeout: false} {
		s := tell(t, four+full("ACD", 1, 3)+"B3: *;"+full("ACD", 4, 4))
		p, q := s.proposer("D1")
		s.insistUpTo(1)
		equal(t, "at first", p.Plan(start, true), waiting)
		now := waiting.Wake
		equal(t, "at the deadline", p.Plan(now, true), consensus.Plan{Round: 2, TimedOut: true})
		s.insistUpTo(2)
		p.Signed(s.block("D2").Ref)
		equal(t, "in the next round that it leads", p.Plan(now, true), consensus.Plan{Round: 3})

		s.add("A3 C3 D3")
		p.Heard(s.block("D3").Ref, now)
		s.insistUpTo(4)
		p.Heard(s.block("B3").Ref, now.Add(delay))
		p.Signed(s.block("D4").Ref)
		drain(q)
		equal(t, "awaited again after a block "+delay.String()+" late", p.Plan(now.Add(delay), true).Round == 0, expected)
	}
}

func TestSuspendedLeaderGetsOneMoreTimeout(t *testing.T) {
	const transit = 300 * time.Millisecond
	s := tell(t, firstRound+"A2: A1 C1 D1; B2: *; C2: C1 A1 D1; D2: D1 A1 C1")
	p, _ := s.proposer("D2")
	p.Allow(transit)
	s.add("A1 C1 D1 A2 B2 C2 D2")
	equal(t, "at first", p.Plan(start, true), waiting)
	asking := waiting.Wake.Add(transit)
	equal(t, "while its parent may be on the way", p.Plan(waiting.Wake, true), consensus.Plan{Wake: asking})
	deadline := asking.Add(pacing.LeaderTimeout)
	equal(t, "after that", p.Plan(asking, true), consensus.Plan{Wake: deadline, Held: block.AuthorSet{1 << 1}, HeldAt: 2})
	equal(t, "what it lacks", s.names(s.view.Lacking(2, 1, 10)), "B1")
	equal(t, "at the second deadline", p.Plan(deadline, true), consensus.Plan{Round: 3, TimedOut: true})
}

func TestProposerWaitsForVotesOnThePrimary(t *testing.T) {
	const blames = "B2: B1 C1 D1;"
	s := tell(t, firstRound+blames+full("ACD", 2, 2))
	p, _ := s.proposer("D2")
	s.add("A1 B1 C1 D1 A2 B2 D2")
	equal(t, "a vote short", p.Plan(start, true), waiting)
	s.add("C2")
	equal(t, "with a quorum of votes", p.Plan(start, true), consensus.Plan{Round: 3})

	s = tell(t, firstRound+blames+"A2: *; D2: D1 B1 C1")
	p, _ = s.proposer("D2")
	s.insistUpTo(2)
	equal(t, "when no quorum of votes can form", p.Plan(start, true), consensus.Plan{Round: 3})
}

func TestProposerPacing(t *testing.T) {
	s := tell(t, four+full("ABCD", 1, 2))
	p, _ := s.proposer("D1")
	p.Link(1, start)
	s.insistUpTo(1)
	idle, busy := consensus.Plan{Wake: start.Add(pacing.IdleInterval)}, consensus.Plan{Wake: start.Add(pacing.MinInterval)}
	equal(t, "idle", p.Plan(start, false), idle)
	equal(t, "after the idle interval", p.Plan(idle.Wake, false), consensus.Plan{Round: 2})
	equal(t, "with work", p.Plan(start, true), busy)
	s.add("A2")
	equal(t, "behind one peer, which may be faulty", p.Plan(start, false), busy)
	s.add("B2")
	equal(t, "behind an honest peer", p.Plan(start, false), consensus.Plan{Round: 2})
}

func TestProposerPassesOverOnlyRoundsThatNoSlotNeeds(t *testing.T) {
	for _, c := range []struct {
		name   string
		top    int
		decide bool
		want   block.Round
	}{
		{"round 3 certifies a slot that is not decided", 5, false, 3},
		{"all is decided", 5, true, 6},
		{"it leads the highest round", 6, true, 6},
		{"the round that it leads is outrun", 12, true, 13},
	} {
		s := tell(t, firstRound+full("ABC", 2, c.top))
		p, q := s.proposer("D1")
		if s.insistUpTo(block.Round(c.top)); c.decide {
			drain(q)
		}
		equal(t, c.name, p.Plan(start, true), consensus.Plan{Round: c.want})
	}
}

func TestProposerSignsOnlyAboveItsLastBlock(t *testing.T) {
	s := tell(t, four+full("ABCD", 1, 2))
	p, _ := s.proposer("D2")
	p.Signed(s.block("D1").Ref)
	s.add("A1 B1 C1 D1 A2 B2 C2")
	equal(t, "while it lacks its own last block", p.Plan(start, true), consensus.Plan{})
	s.add("D2")
	equal(t, "with it", p.Plan(start, true), consensus.Plan{Round: 3})
}

func TestProposerLinksALateBlockOnce(t *testing.T) {
	s := tell(t, four+full("ABC", 1, 3)+"D1: *; A4: A3 B3 C3 D1; B4: *; C4: *")
	p, _ := s.proposer("A3")
	s.insistUpTo(3)
	late := s.block("D1").Ref
	equal(t, "held before the link", p.Holds(late), false)
	equal(t, "parents", s.names(p.Link(4, start)), "A3 B3 C3 D1")
	equal(t, "held after it", p.Holds(late), true)
	s.insistUpTo(4)
	p.Signed(s.block("A4").Ref)
	equal(t, "the next parents", s.names(p.Link(5, start)), "A4 B4 C4")
}

func TestProposerLinksNeitherSecondTwinsNorBlocksAhead(t *testing.T) {
	s := tell(t, four+full("ABC", 1, 2)+"B2': *; D1: *; D3: D1 A2 B2 C2")
	p, _ := s.proposer("A2")
	s.insistUpTo(3)
	equal(t, "parents", s.names(p.Link(3, start)), "A2 B2 C2 D1")
}
