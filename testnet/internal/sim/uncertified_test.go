package sim

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// abstention cuts validator 0 off for a time, during which nothing is certified.
func abstention(away Span, rounds block.Round) Scenario {
	s := small(4, away.To+5*sec)
	s.Network.Latency, s.Rate = Uniform(10*ms), 10
	s.Adversaries, s.Faults = map[int]Adversary{3: Abstain{rounds}}, []Fault{Partition{away, []int{0}}}
	return s
}

func TestValidatorReturnsFromBeyondTheHorizonWithNothingCertified(t *testing.T) {
	away := Span{100 * ms, 19 * sec}
	s := abstention(away, 2*consensus.Horizon)
	s.Protocol.Slots, s.Protocol.MaxSlots = 1, 1
	s.Pacing.IdleInterval = s.Pacing.MinInterval
	s.at(away.To-ms, func(w *world) {
		behind, ahead := w.nodes[0].replica.View(), w.nodes[1].replica.View()
		if ahead.Round != 2*consensus.Horizon || ahead.Round < behind.Round+consensus.Horizon+100 || ahead.Certified.Index > behind.Tip.Index+10 {
			t.Errorf("rounds %d and %d, and commit %d is certified", behind.Round, ahead.Round, ahead.Certified.Index)
		}
	})
	s.requireCommits(t, sec, Span{away.To + 4*sec, s.Duration})
	mustRun(t, s)
}

// Unchecked, memory would grow at network speed, and the next certificate would
// soon be too far from the last for any range to reach it.
func TestRoundsSlowDownWhileNothingIsCertified(t *testing.T) {
	away := Span{100 * ms, 20 * sec}
	s := abstention(away, 1<<40)
	s.Pacing.IdleInterval = s.Pacing.MinInterval
	s.at(away.To-ms, func(w *world) {
		v := w.nodes[1].replica.View()
		if lead := v.Tip.Index - v.Certified.Index; lead < block.MaxCertificateRecords || lead > block.MaxCertificateRecords+200 {
			t.Errorf("%d commits have no certificate", lead)
		}
	})
	s.at(s.Duration, func(w *world) {
		if v := w.nodes[1].replica.View(); v.Tip.Index > v.Certified.Index+50 {
			t.Errorf("commit %d of %d is certified", v.Certified.Index, v.Tip.Index)
		}
	})
	mustRun(t, s)
}

// No commit follows an epoch's last, so only the count of rounds can brake. The
// faulty member is the one that may still fill its blocks.
func TestMemoryLevelsOffAfterAnEpochsLastCommit(t *testing.T) {
	const cache = 64 << 10
	away := Span{sec, 30 * sec}
	s := abstention(away, 0)
	s.Network.Latency, s.Duration, s.Protocol.EpochMillis, s.Limits.CachedBytes = Uniform(ms), away.To, 1500, cache
	abstain := Shape{Commit: NoCommit}
	fill := Shape{Commit: NoCommit, Closing: NeverClosing, Bytes: 4 << 10}
	s.Adversaries[3] = Script{Steps: []Step{{curtain, Follow{Shape: abstain}}, {2 * sec, Follow{Shape: fill}}}}
	s.at(away.To-ms, func(w *world) {
		v := w.nodes[1].replica.View()
		if v.Tip.End == nil || v.Certified.End != nil {
			t.Fatalf("commit %d is not an epoch's last, or is certified", v.Tip.Index)
		}
		// At full speed there would be some 10,000 rounds.
		if rounds := v.Round - v.Certified.Leader.Round; rounds < block.MaxCertificateRecords || rounds > block.MaxCertificateRecords+100 {
			t.Errorf("%d rounds are past the last certificate", rounds)
		}
		if v.CachedBytes < cache/2 || v.CachedBytes > 2*cache {
			t.Errorf("the cache holds %d bytes", v.CachedBytes)
		}
	})
	if r := mustRun(t, s); r.Marks.Epochs == 0 {
		t.Error("the epoch never ended")
	}
}
