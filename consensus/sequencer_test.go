package consensus_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
)

// checkSchedule requires distinct leaders, and that each holder of slots is
// in turn the primary for a whole wave.
func checkSchedule(t testing.TB, c *block.Committee, wave block.Round, s *consensus.Reputation) (excluded block.Stake) {
	t.Helper()
	var held block.AuthorSet
	run := block.Round(0)
	for r := block.Round(1); r <= wave*block.Round(c.Size()+2); r++ {
		leaders := s.Leaders(r)
		equal(t, "distinct leaders", len(slices.Compact(slices.Sorted(slices.Values(leaders)))), s.Slots())
		if run++; leaders[0] != s.Leaders(r - 1)[0] {
			run = 1
		}
		if run >= wave {
			held.Add(leaders[0])
		}
	}
	for a := range block.Author(c.Size()) {
		equal(t, fmt.Sprintf("author %d is primary for a wave", a), held.Has(a), s.Leads(a))
		if !s.Leads(a) {
			excluded += c.Stake(a)
		}
	}
	return excluded
}

func TestScheduleUnderUnequalStake(t *testing.T) {
	for _, c := range []struct{ name, text, leaders string }{
		{"one holds a quorum", "validators A=1000 B C D;" + full("A", 1, 40), "A"},
		{"the light one is down", "validators A=10 B=10 C;" + full("AB", 1, 40), "AB"},
		{"a third is down", "validators A=5 B=5 C=5 D=2 E=2 F=3;" + full("ABC", 1, 40), "ABC"},
		// Everyone links A and B first, so the other eight are all slow.
		{"more than a third is slow", "validators A=9 B=9 C D E F G H I J;" + full("ABCDEFGHIJ", 1, 40), ""},
		{"equal stake", "validators A B C D E F G;" + full("ABCDEFG", 1, 40), ""},
	} {
		for wave := block.Round(3); wave <= 5; wave++ {
			t.Run(fmt.Sprint(c.name, ", wave ", wave), func(t *testing.T) {
				s := tell(t, c.text)
				q := consensus.NewSequencer(s.view, genesis.Protocol{Wave: wave, Slots: 3, MaxSlots: 3, ReputationRounds: 5, Depth: 50})
				equal(t, "slots at first", q.Schedule().Slots(), 3)
				equal(t, "stake without slots at first", checkSchedule(t, s.Committee, wave, q.Schedule()), 0)
				var excluded block.Stake
				for r := range block.Round(41) {
					s.insistUpTo(r)
					drain(q)
					if excluded = checkSchedule(t, s.Committee, wave, q.Schedule()); excluded > s.Committee.Faulty() {
						t.Fatalf("stake %d lost its slots, and only %d may be faulty", excluded, s.Committee.Faulty())
					}
				}
				equal(t, "someone lost its slots", excluded > 0, true)
				if c.leaders != "" {
					for a := range s.Committee.Size() {
						equal(t, fmt.Sprintf("%c leads", 'A'+a), q.Schedule().Leads(block.Author(a)), a < len(c.leaders))
					}
				}
			})
		}
	}
}

func TestRoundRobinIgnoresScores(t *testing.T) {
	s := tell(t, four+full("ABC", 1, 40))
	q := consensus.NewSequencer(s.view, roundRobin)
	s.insistUpTo(40)
	equal(t, "there are commits", len(drain(q)) > 40, true)
	equal(t, "stake without slots", checkSchedule(t, s.Committee, 3, q.Schedule()), 0)
}

func TestAdoptRefusesABlockThatLeadsNoOpenSlot(t *testing.T) {
	s := tell(t, four+full("ABCD", 1, 3))
	q := consensus.NewSequencer(s.view, roundRobin)
	_, err := q.Adopt(s.block("A2").Ref)
	check(t, err)
	for _, name := range []string{"B1", "A2", "D2"} {
		_, err := q.Adopt(s.block(name).Ref)
		equal(t, name+" is refused", err != nil, true)
	}
	equal(t, "cursor", q.Cursor(), consensus.Slot{Round: 2, Index: 1})
}

func TestWrongClockCannotMoveCommitTime(t *testing.T) {
	// The three with wrong clocks are most of the heads, and under a third of the stake.
	m := newMembers(t, 1, 1, 1, 4, 4)
	for _, wrong := range []block.Timestamp{0, math.MaxUint64} {
		dag, previous := consensus.NewDAG(m.Committee, 0), m.invented(0)
		for r := block.Timestamp(1); r <= 16; r++ {
			var round []block.Verified
			for a, clock := range []block.Timestamp{wrong, wrong, wrong, 1000 * r, 1000*r + 10} {
				round = append(round, m.sign(block.Author(a), previous, block.Draft{Timestamp: clock}))
				dag.Insist(round[a])
			}
			previous = refsOf(round)
		}
		commits := drain(consensus.NewSequencer(dag, roundRobin))
		equal(t, "commits", len(commits), 28)
		for _, o := range commits {
			if honest := 1000 * block.Timestamp(o.Leader.Round-1); o.Time < honest || o.Time > honest+10 {
				t.Errorf("with a clock at %d, leader %s has time %d", wrong, o.Leader, o.Time)
			}
		}
	}
}

// Whatever Resume accepts must be safe to run on, and must survive another restart.
func FuzzResume(f *testing.F) {
	s := tell(f, four+full("ABC", 1, 12))
	p := genesis.Protocol{Wave: 3, Slots: 2, MaxSlots: 3, ReputationRounds: 2, Depth: 5}
	q := consensus.NewSequencer(s.view, p)
	for r := range block.Round(12) {
		s.insistUpTo(r)
		drain(q)
		f.Add(q.Standing())
	}
	for _, damage := range []func(*pb.Standing){
		func(m *pb.Standing) { m.CursorRound = math.MaxUint64 },
		func(m *pb.Standing) { m.CursorSlot = m.Slots },
		func(m *pb.Standing) { m.Leaders[0] = m.Leaders[1] },
		func(m *pb.Standing) { m.Leaders[len(m.Leaders)-1] = 4 },
		func(m *pb.Standing) { m.Scores = nil },
		func(m *pb.Standing) { m.Slots = 5 },
	} {
		var m pb.Standing
		check(f, proto.Unmarshal(q.Standing(), &m))
		damage(&m)
		raw, err := proto.Marshal(&m)
		check(f, err)
		equal(f, "a damaged standing is refused: "+m.String(), q.Resume(raw) != nil, true)
		f.Add(raw)
	}
	f.Fuzz(func(t *testing.T, standing []byte) {
		dag := consensus.NewDAG(s.Committee, 0)
		q, again := consensus.NewSequencer(dag, p), consensus.NewSequencer(dag, p)
		if q.Resume(standing) != nil {
			equal(t, "a refusal changes nothing", bytes.Equal(q.Standing(), again.Standing()), true)
			return
		}
		for _, b := range s.Blocks {
			dag.Insist(b)
		}
		drain(q)
		checkSchedule(t, s.Committee, p.Wave, q.Schedule())
		check(t, again.Resume(q.Standing()))
		equal(t, "the standing survives", bytes.Equal(again.Standing(), q.Standing()), true)
	})
}
