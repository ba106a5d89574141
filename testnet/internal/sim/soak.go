package sim

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// SoakResult sums the runs of a soak.
type SoakResult struct {
	Runs  uint64 `json:"runs"`
	Marks Marks  `json:"marks"`
}

// Family is a way to make a scenario from a seed. It is also the flag of the
// command that replays one.
type Family string

// The families of [Random] and of [Generated].
const (
	RandomFamily    Family = "random"
	GeneratedFamily Family = "generated"
)

// Scenario returns the family's scenario of a seed.
func (f Family) Scenario(seed uint64) Scenario {
	if f == GeneratedFamily {
		return Generated(seed)
	}
	return Random(seed)
}

// ReplayCommand returns the command that runs one scenario again.
func (f Family) ReplayCommand(seed uint64) string {
	return fmt.Sprintf("mysticeti sim --%s --seed %d", f, seed)
}

// Failure is the violation of one seed.
type Failure struct {
	Family Family
	Seed   uint64
	Err    error
}

func (f *Failure) Error() string {
	return fmt.Sprintf("seed %d failed %v; replay it with: %s", f.Seed, f.Err, f.Family.ReplayCommand(f.Seed))
}

func (f *Failure) Unwrap() error { return f.Err }

// Explain returns, as lines of text, what a generated schedule that has failed
// shrinks to. A random scenario is too long to shrink, and gives none.
func (f *Failure) Explain(ctx context.Context) []string {
	if f.Family != GeneratedFamily {
		return nil
	}
	small, violation := Shrink(ctx, Generated(f.Seed), f.Err)
	return slices.Concat([]string{"The failure shrinks to this:"}, small.Describe(), []string{"It fails " + violation.Error()})
}

// Soak runs the scenarios of count seeds from first on, on all cores, until one
// fails or ctx ends. The error is a [Failure]. If not nil, progress
// is called after each run, one call at a time.
func (f Family) Soak(ctx context.Context, first, count uint64, progress func(SoakResult)) (SoakResult, error) {
	var (
		mu    sync.Mutex
		total SoakResult
		taken atomic.Uint64
	)
	group, ctx := errgroup.WithContext(ctx)
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() error {
			for i := taken.Add(1); i <= count && ctx.Err() == nil; i = taken.Add(1) {
				seed := first + i - 1
				result, err := RunContext(ctx, f.Scenario(seed))
				if err != nil && errors.Is(err, ctx.Err()) {
					break // an unfinished run counts neither way
				} else if err != nil {
					return &Failure{f, seed, err}
				}
				mu.Lock()
				total.Runs++
				total.Marks.Add(result.Marks)
				if progress != nil {
					progress(total)
				}
				mu.Unlock()
			}
			return nil
		})
	}
	err := group.Wait()
	return total, err
}
