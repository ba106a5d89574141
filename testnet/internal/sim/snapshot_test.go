package sim

import "testing"

// Validator 0 sleeps through the admission of node 5 and the exit of validator 4.
// It then needs a snapshot, and the new committee needs it, as validator 1 stops.
func TestAStrandedValidatorTakesASnapshotAcrossCommittees(t *testing.T) {
	s := paying(5, 22*sec, sec)
	s.Followers, s.Prune = 1, true
	s.Faults = []Fault{
		Crash{Span{sec, 12 * sec}, 0, false}, Reseat{sec, 5, 1}, Reseat{4 * sec, 4, 0},
		Crash{Span{13 * sec, s.Duration}, 1, false}, Crash{Span{17 * sec, 17*sec + ms}, 0, false},
	}
	s.at(12*sec-ms, func(w *world) {
		if d := w.nodes[2].disk; d.earliest <= w.nodes[0].delivered+1 || len(d.rounds[place{0, 1}]) > 0 {
			t.Errorf("a peer still has commit %d, and the sleeper stopped at %d", d.earliest, w.nodes[0].delivered)
		}
	})
	s.requireCommits(t, 2*sec, Span{18 * sec, s.Duration - ms})
	if m := mustRun(t, s).Marks; m.Snapshots == 0 || m.NewCommittees < 2 || m.Pruned == 0 {
		t.Errorf("the run reached %+v", m)
	}
}
