package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// slotsLost runs seven validators, of which 5 is distant and 6 is crashed. Once
// the schedule has had time to settle it counts the commits that 5 leads, and
// the slots that validator 0 skips in its last life.
func slotsLost(t *testing.T, reputationRounds block.Round, faults ...Fault) (distantLeads int, skips uint64) {
	const settled = 10 * sec
	s := small(7, 20*sec)
	s.Protocol.ReputationRounds, s.Crashed, s.Faults = reputationRounds, []int{6}, faults
	m := &Matrix{Regions: make([]string, 7)}
	for i := range 7 {
		row := slices.Repeat([]time.Duration{100 * ms}, 7)
		row[5] = 160 * ms
		if i == 5 {
			row = slices.Repeat(row[5:6], 7)
		}
		m.RoundTrip = append(m.RoundTrip, row)
	}
	s.Network.Latency = m

	skipped := func(w *world) uint64 {
		slots := w.nodes[0].replica.View().Counters.Slots
		return slots[consensus.Direct][consensus.Skip] + slots[consensus.Indirect][consensus.Skip]
	}
	var from block.Index
	var before uint64
	s.at(settled, func(w *world) { from, before = w.checker.tip(), skipped(w) })
	s.at(s.Duration, func(w *world) {
		skips = skipped(w) - before
		for _, r := range w.checker.records[from:] {
			if w.checker.committees[r.Epoch].ID(r.Leader.Author) == w.nodes[5].id {
				distantLeads++
			}
		}
	})
	s.requireCommits(t, 2*sec, Span{settled, s.Duration})
	mustRun(t, s)
	return distantLeads, skips
}

func TestReputationTakesSlotsFromCrashedAndDistantValidators(t *testing.T) {
	if leads, skips := slotsLost(t, 0); leads == 0 || skips == 0 {
		t.Errorf("in round robin the distant one leads %d commits, and %d slots are skipped", leads, skips)
	}
	if leads, skips := slotsLost(t, 30); leads != 0 || skips != 0 {
		t.Errorf("with reputation the distant one leads %d commits, and %d slots are skipped", leads, skips)
	}
}

// All restart at once, so that none can take the schedule's commits from a peer.
func TestReputationSurvivesRestarts(t *testing.T) {
	var faults []Fault
	for i := range 6 {
		faults = append(faults, Crash{Span{9 * sec, 10 * sec}, i, false})
	}
	if leads, skips := slotsLost(t, 30, faults...); leads != 0 || skips != 0 {
		t.Errorf("after the restart the distant one leads %d commits, and %d slots are skipped", leads, skips)
	}
}

func TestSlotsGrowWhenNoLeaderIsSlowAndSurviveARestart(t *testing.T) {
	s := small(7, 8*sec)
	s.Crashed, s.Faults = []int{5, 6}, []Fault{Crash{Span{6 * sec, 7 * sec}, 0, false}}
	for at, want := range map[time.Duration]int{sec: s.Protocol.Slots, 5 * sec: 5, 7 * sec: 5} {
		s.at(at, func(w *world) {
			if got := w.nodes[0].replica.View().Slots; got != want {
				t.Errorf("at %s there are %d slots, not %d", at, got, want)
			}
		})
	}
	mustRun(t, s)
}
