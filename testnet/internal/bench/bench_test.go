package bench

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Runs against a fake node assert only what holds on a machine of any speed.
// The exact arithmetic is tested on a tally, with no clock.
func load(t *testing.T, cfg Config, nodes ...fakeNode) (Result, error) {
	cfg.Rate, cfg.Size, cfg.Duration = 2000, 64, 200*time.Millisecond
	for _, n := range nodes {
		cfg.APIs = append(cfg.APIs, n.start(t))
	}
	return Run(t.Context(), cfg)
}

func TestKnownDelay(t *testing.T) {
	t.Parallel()
	var progress strings.Builder
	slow := fakeNode{delay: 1100 * time.Millisecond}
	r, err := load(t, Config{Warmup: 100 * time.Millisecond, Progress: &progress}, slow, slow, slow)
	if err != nil || r.Accepted != 600 || r.Committed != 600 || r.Lost != 0 || r.OfferedTPS != 2000 {
		t.Fatalf("got %+v and %v", r, err)
	}
	if r.P50 < 1100 || r.P99 < r.P50 || r.CommittedTPS != 0 {
		t.Errorf("got %+v, but every commit came 1100 ms late, after the window", r)
	}
	if !strings.Contains(progress.String(), "pending") {
		t.Errorf("the progress is %q", progress.String())
	}
	t.Logf("%+v", r)
}

func TestStalledNodeCannotHideItsDelay(t *testing.T) {
	t.Parallel()
	begin := time.Now()
	const stall = 600 * time.Millisecond
	cfg := Config{APIs: []string{fakeNode{stall: stall}.start(t)}, Rate: 2000, Size: 64, Duration: 200 * time.Millisecond}
	l, err := newLane(t.Context(), cfg, 0)
	if err != nil {
		t.Fatal(err)
	}
	r := &run{cfg: cfg, lanes: []*lane{l}}
	defer r.close()
	if err := r.load(t.Context()); err != nil {
		t.Fatal(err)
	}
	// Most batches leave only after the stall, and then commit at once.
	least := begin.Add(stall).Sub(r.start.Add(cfg.Duration / 2))
	if got := r.totals().result(cfg.Duration); got.Committed == 0 || got.P50 < float64(least.Milliseconds()) {
		t.Errorf("got %+v, want a median of at least %s", got, least)
	}
}

func TestOnlyWhatCommitsHoldIsCounted(t *testing.T) {
	t.Parallel()
	r, err := load(t, Config{Drain: 2 * time.Second},
		fakeNode{code: http.StatusTooManyRequests},
		fakeNode{code: http.StatusInternalServerError},
		fakeNode{commit: func([][]byte) [][]byte { return [][]byte{make([]byte, stampBytes)} }},
		fakeNode{commit: func(stamps [][]byte) [][]byte { return slices.Repeat(stamps, 2) }},
	)
	r.CommittedTPS, r.P50, r.P95, r.P99 = 0, 0, 0, 0
	want := Result{OfferedTPS: 2000, Accepted: 200, Committed: 100, Rejected: 100, Failed: 100, Lost: 100, Duplicates: 100}
	if err != nil || r != want {
		t.Errorf("got %+v and %v, want %+v", r, err, want)
	}
}

func TestRunsThatMeasureNothingFail(t *testing.T) {
	t.Parallel()
	if _, err := load(t, Config{}, fakeNode{code: http.StatusServiceUnavailable}); err == nil || !strings.Contains(err.Error(), "refused") {
		t.Errorf("a node that refuses everything gave %v", err)
	}
	good := Config{APIs: []string{fakeNode{}.start(t)}, Rate: 100, Size: minSize, Duration: time.Hour}
	for i, spoil := range []func(*Config){
		func(c *Config) { c.APIs = nil },
		func(c *Config) { c.Rate = 0 },
		func(c *Config) { c.Rate = 1 << 30 },
		func(c *Config) { c.Size-- },
		func(c *Config) { c.Duration = 0 },
		func(c *Config) { c.Warmup = -1 },
	} {
		cfg := good
		spoil(&cfg)
		if _, err := Run(t.Context(), cfg); err == nil {
			t.Errorf("bad config %d was accepted", i)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := Run(ctx, good); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("an interrupted run gave %v", err)
	}
}
