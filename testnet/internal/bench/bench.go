package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

// drainPoll is how often the drain looks whether it is done. It has no part in
// any figure.
const drainPoll = 20 * time.Millisecond

// run is a load in progress.
type run struct {
	cfg   Config
	lanes []*lane
	start time.Time
}

// Run loads the nodes and reports what they committed. A node that fails
// during the run shows in the result's counts. It is an error if one cannot be
// reached at the start or refuses its stream, or if every submission fails.
func Run(ctx context.Context, cfg Config) (Result, error) {
	if err := cfg.Validate(); err != nil {
		return Result{}, err
	}
	if len(cfg.APIs) == 0 {
		return Result{}, errors.New("no node to load: give at least one API address")
	}
	r := &run{cfg: cfg}
	defer r.close()
	for i := range cfg.APIs {
		l, err := newLane(ctx, cfg, i)
		if err != nil {
			return Result{}, err
		}
		r.lanes = append(r.lanes, l)
	}
	if err := r.load(ctx); err != nil {
		return Result{}, err
	}
	sum := r.totals()
	if sum.failure != nil && sum.accepted+sum.rejected == 0 {
		return Result{}, fmt.Errorf("every submission failed: %w", sum.failure)
	}
	return sum.result(cfg.Duration), nil
}

func (r *run) load(ctx context.Context) error {
	if r.cfg.Started != nil {
		r.cfg.Started()
	}
	r.start = time.Now()
	end := r.start.Add(r.cfg.Warmup + r.cfg.Duration)
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	active, stop := context.WithDeadline(ctx, end.Add(cmp.Or(r.cfg.Drain, defaultDrain)))

	var sending, watching sync.WaitGroup
	for i, l := range r.lanes {
		sending.Go(func() { l.send(active, r.start) })
		watching.Go(func() {
			if err := l.watch(active, r.start); active.Err() == nil {
				abort(fmt.Errorf("read the commits of %s: %w", r.cfg.APIs[i], err))
			}
		})
	}
	if r.cfg.Progress != nil {
		watching.Go(func() { r.report(active) })
	}
	sending.Wait()
	r.drain(active)
	stop()
	watching.Wait()
	return context.Cause(ctx)
}

// drain waits until all that was accepted is committed, or ctx ends.
func (r *run) drain(ctx context.Context) {
	_ = wait.Until(ctx, drainPoll, func() (bool, error) { return r.totals().pending <= 0, nil }) // What is left counts as lost.
}

// report writes a line of progress every second until ctx ends.
func (r *run) report(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	var before time.Duration
	var committed int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now, sum := time.Since(r.start), r.totals()
		rate := float64(sum.committed-committed) / (now - before).Seconds()
		_, _ = fmt.Fprintf(r.cfg.Progress, "%4.0fs %-9s %7.0f tx/s committed, %d pending, %d rejected, %d failed\n",
			now.Seconds(), r.phase(before), rate, sum.pending+sum.awaited, sum.rejected, sum.failed)
		before, committed = now, sum.committed
	}
}

func (r *run) phase(at time.Duration) string {
	switch {
	case at < r.cfg.Warmup:
		return "warm-up"
	case at < r.cfg.Warmup+r.cfg.Duration:
		return "measuring"
	}
	return "draining"
}

func (r *run) totals() *totals {
	sum := new(totals)
	for _, l := range r.lanes {
		l.tally.addTo(sum)
	}
	return sum
}

func (r *run) close() {
	for _, l := range r.lanes {
		l.node.Close()
	}
}
