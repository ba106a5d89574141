package sim

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestOneSeedGivesOneTrace(t *testing.T) {
	for seed := range uint64(20) {
		if a, b := mustRun(t, Random(seed)), mustRun(t, Random(seed)); a != b {
			t.Errorf("%s gives %+v, then %+v", RandomFamily.ReplayCommand(seed), a, b)
		}
	}
	s := small(4, 2*sec)
	first := mustRun(t, s)
	s.Seed++
	if mustRun(t, s).TraceDigest == first.TraceDigest {
		t.Error("another seed gives the same trace")
	}
}

// Validator 2 loses the answers that would let it sign. The others build rounds
// with a faulty member, so none stalls, but they cannot close the epoch alone.
func TestAValidatorAsksAgainForItsLastBlockWhileRoundsGoOn(t *testing.T) {
	const askAgainRound = 16
	s := paying(4, 5*sec, 3*sec)
	s.Adversaries = map[int]Adversary{3: YesMan{}}
	s.Network.Latency, s.Pacing.LeaderTimeout = Uniform(40*ms), 100*ms
	// All connect at once, and the greetings of validator 2 and to it are lost.
	// The others give it 200 ms to answer before they sign, so it loses no block.
	s.at(ms, func(w *world) {
		for _, a := range w.nodes {
			for _, b := range w.nodes {
				w.reconcile(a, b)
			}
		}
	})
	lost := Span{0, 100 * ms}
	for _, other := range []int{0, 1, 3} {
		s.Faults = append(s.Faults, OneWay{lost, other, 2}, OneWay{lost, 2, other})
	}
	s.at(s.Duration, func(w *world) {
		signed := slices.DeleteFunc(w.nodes[0].blocksBy(w.nodes[2]), func(b block.Verified) bool { return b.Epoch > 0 })
		if len(signed) == 0 || w.checker.epoch() == 0 {
			t.Fatalf("validator 2 has signed %d blocks, and the epoch is %d", len(signed), w.checker.epoch())
		}
		if signed[0].Round < askAgainRound {
			t.Errorf("validator 2 signed round %d, so it got its answers in some other way", signed[0].Round)
		}
	})
	mustRun(t, s)
}

func TestRandomScenariosPassAndReachEveryMark(t *testing.T) {
	const seeds = 300
	total, err := RandomFamily.Soak(t.Context(), 1, seeds, nil)
	if err != nil || total.Runs != seeds {
		t.Fatalf("after %d runs: %v", total.Runs, err)
	}
	for field, count := range reflect.ValueOf(total.Marks).Fields() {
		if count.IsZero() {
			t.Errorf("no run reached %s", field.Name)
		}
	}
}

func TestCancellingStopsARunAtOnce(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := small(4, maxDuration)
	s.at(sec, func(*world) { cancel() })
	s.at(sec+1, func(*world) { t.Error("the run went on") })
	if _, err := RunContext(ctx, s); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestViolationComesWithTheResultSoFar(t *testing.T) {
	s := small(4, 3*sec)
	s.at(2*sec, func(w *world) { w.nodes[0].delivered-- })
	r, err := Run(s)
	var violation *Violation
	if !errors.As(err, &violation) || !strings.Contains(err.Error(), "order:") || r.Agreement || r.Commits == 0 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestBadScenariosAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Scenario){
		"1 to 256 validators": func(s *Scenario) { s.Stakes = make([]block.Stake, 257) },
		"duration":            func(s *Scenario) { s.Duration = maxDuration + 1 },
		"a transaction has":   func(s *Scenario) { s.TxSize = minTxSize - 1 },
		"rate times duration": func(s *Scenario) { s.Rate = maxTransactions + 1 },
		"wave_length":         func(s *Scenario) { s.Protocol.Wave = 2 },
		"loss":                func(s *Scenario) { s.Network.Loss = 1.5 },
		"not among":           func(s *Scenario) { s.Crashed = []int{4} },
		"under a third":       func(s *Scenario) { s.Crashed, s.Adversaries = []int{0}, map[int]Adversary{1: Spam{}} },
	} {
		s := small(4, sec)
		spoil(&s)
		if _, err := Run(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
