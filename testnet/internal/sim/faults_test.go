package sim

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Each fault strikes validator 0. It must leave a trace that a healthy run does
// not, and commits must go on while it lasts.
func TestEachFault(t *testing.T) {
	span := Span{2 * sec, 8 * sec}
	adopted := func(r Result) bool { return r.Marks.AdoptedCommits > 0 }
	healthy := mustRun(t, small(4, 10*sec))
	for _, c := range []struct {
		fault Fault
		felt  func(Result) bool
	}{
		{Crash{span, 0, false}, adopted},
		{Crash{span, 0, true}, adopted},
		{LoseDisk{span, 0, 0}, func(r Result) bool { return r.Marks.LostDisks == 1 }},
		{LoseDisk{span, 0, sec}, func(r Result) bool { return r.Marks.LostDisks == 1 }},
		{Pause{span, 0}, func(r Result) bool { return r.Marks.LeaderTimeouts > 0 }},
		{Partition{span, []int{0}}, adopted},
		{OneWay{span, 1, 0}, func(r Result) bool { return r.Marks.RequestedBlocks > healthy.Marks.RequestedBlocks+10 }},
		{Lag{span, 0, sec}, func(r Result) bool { return r.P95 > 1000 }},
		{Asynchrony{span, 300 * ms}, func(r Result) bool { return r.P50 > 1.5*healthy.P50 }},
	} {
		t.Run(literal(c.fault), func(t *testing.T) {
			s := small(4, 10*sec)
			s.Faults = []Fault{c.fault}
			s.requireCommits(t, 2*sec, span, 0)
			if r := mustRun(t, s); !c.felt(r) || c.felt(healthy) {
				t.Errorf("with the fault %+v, without it %+v", r, healthy)
			}
		})
	}
}

func TestWrongClockDoesNotMoveTheChainsTime(t *testing.T) {
	for _, by := range []Skew{{0, 3600 * sec}, {0, -3600 * sec}} {
		s := small(4, 3*sec)
		s.Faults = []Fault{by}
		s.at(s.Duration, func(w *world) {
			near := func(ts block.Timestamp) bool {
				return ts >= block.TimestampOf(start.Add(w.now-sec)) && ts <= block.TimestampOf(start.Add(w.now))
			}
			// In even rounds a validator whose clock is behind carries commit time on.
			skewed := slices.DeleteFunc(w.nodes[1].blocksBy(w.nodes[0]), func(b block.Verified) bool { return b.Round%2 == 0 })
			if own, chain := skewed[len(skewed)-1].Timestamp, w.nodes[1].replica.View().Tip.Timestamp; near(own) || !near(chain) {
				t.Errorf("%+v: the validator's time is %d, and the chain's %d", by, own, chain)
			}
		})
		mustRun(t, s)
	}
}

func TestEachAdversary(t *testing.T) {
	accused := func(m Marks) bool { return m.Accusations == 3 }
	sought := func(m Marks) bool { return m.RequestedBlocks > 0 }
	skipped := func(m Marks) bool { return m.DirectSkips > 20 }
	healthy := mustRun(t, small(4, 12*sec))
	for _, c := range []struct {
		adversary Adversary
		felt      func(Marks) bool
	}{
		{Twins{sec}, func(m Marks) bool { return m.Accusations > 0 }},
		{Equivocate{3}, accused},
		{Split{}, accused},
		{Withhold{50}, sought},
		{Selective{30}, sought},
		{LateLeader{2 * sec}, sought},
		{Hoard{20, false}, skipped},
		{Hoard{20, true}, sought},
		{Spam{4}, accused},
		{BelowFloor{5}, skipped},
	} {
		t.Run(literal(c.adversary), func(t *testing.T) {
			s := small(4, 12*sec)
			s.Protocol.Depth, s.Protocol.VoteWindow, s.Adversaries = 20, 19, map[int]Adversary{3: c.adversary}
			s.requireCommits(t, 4*sec, Span{0, s.Duration})
			if r := mustRun(t, s); !c.felt(r.Marks) || c.felt(healthy.Marks) {
				t.Errorf("with the adversary %+v, without it %+v", r.Marks, healthy.Marks)
			}
		})
	}
}

func TestEvidenceSurvivesARestart(t *testing.T) {
	s := small(4, 4*sec)
	s.Adversaries, s.Faults = map[int]Adversary{3: Equivocate{2}}, []Fault{Crash{Span{2 * sec, 3 * sec}, 0, false}}
	s.at(3*sec, func(w *world) { // it has just started, and has heard from nobody
		evidence := w.nodes[0].replica.View().Evidence
		if len(evidence) != 1 || evidence[0].ID != w.nodes[3].id {
			t.Fatalf("the evidence is %+v", evidence)
		}
		a, b, committee := evidence[0].First, evidence[0].Second, w.checker.committees[0]
		if a.Round != b.Round || a.Author != b.Author || a.Digest == b.Digest || committee.VerifyHeader(a) != nil || committee.VerifyHeader(b) != nil {
			t.Errorf("%s and %s prove nothing", a.Ref, b.Ref)
		}
	})
	mustRun(t, s)
}
