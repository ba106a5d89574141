package sim

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// SoakResult sums the runs of a soak.
type SoakResult struct {
	Runs  uint64 `json:"runs"`
	Marks Marks  `json:"marks"`
}

// ReplayCommand returns the command that runs one random scenario again.
func ReplayCommand(seed uint64) string { return fmt.Sprintf("mysticeti sim --random --seed %d", seed) }

// Soak runs the random scenarios of count seeds from first on, on all cores,
// until one fails or ctx ends. The error gives the command that replays the
// failure. If not nil, progress is called after each run, one call at a time.
func Soak(ctx context.Context, first, count uint64, progress func(SoakResult)) (SoakResult, error) {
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
				result, err := RunContext(ctx, Random(seed))
				if err != nil && errors.Is(err, ctx.Err()) {
					break // an unfinished run counts neither way
				} else if err != nil {
					return fmt.Errorf("seed %d failed %w; replay it with: %s", seed, err, ReplayCommand(seed))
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
