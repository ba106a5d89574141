package sim

import (
	"context"
	"errors"
	"reflect"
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
	if s.Seed++; mustRun(t, s).TraceDigest == first.TraceDigest {
		t.Error("another seed gives the same trace")
	}
}

// Validator 2 enters epoch 1 without the answers that let it sign. The others
// build rounds with a faulty member, and cannot close the epoch without it.
func TestAValidatorAsksAgainForItsLastBlockWhileRoundsGoOn(t *testing.T) {
	mustRun(t, Random(102935))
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
