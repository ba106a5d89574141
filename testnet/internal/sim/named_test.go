package sim

import (
	"slices"
	"testing"
)

// Each scenario is held against a run with the same faults of the network, in
// which the faulty member has crashed.
func TestNamedScenariosCostLittleMoreThanACrash(t *testing.T) {
	for _, name := range Attacks() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := small(4, 12*sec)
			s.Network.Latency = Uniform(200 * ms) // few rounds, since large blocks cost real time
			if err := s.Attack(name, 1); err != nil {
				t.Fatal(err)
			}
			crashed := s
			crashed.Adversaries, crashed.Crashed, crashed.Faults = nil, []int{3}, slices.Clone(s.Faults)
			s.at(s.Duration, func(w *world) {
				if f := w.nodes[3]; f.puppet != nil && !slices.ContainsFunc(w.runningHonest(), func(n *node) bool { return len(n.blocksBy(f)) > 0 }) {
					t.Error("no honest validator has a block of the faulty one")
				}
			})
			got, base := mustRun(t, s), mustRun(t, crashed)
			if got.TraceDigest == base.TraceDigest || got.CommittedTPS < 0.9*base.CommittedTPS || got.P50 > 2*base.P50 {
				t.Errorf("%v a second in %v ms, against %v in %v with a crash", got.CommittedTPS, got.P50, base.CommittedTPS, base.P50)
			}
		})
	}
}

func TestGeneratedSchedulesPassAndReachTheEdges(t *testing.T) {
	const seeds = 150
	total, err := GeneratedFamily.Soak(t.Context(), 1, seeds, nil)
	if err != nil || total.Runs != seeds {
		t.Fatalf("after %d runs: %v", total.Runs, err)
	}
	if m := total.Marks; min(m.Reloaded, m.Pruned, m.Snapshots, m.NewCommittees, m.Accusations, m.AdoptedCommits) == 0 {
		t.Errorf("an edge was not reached: %+v", m)
	}
}
