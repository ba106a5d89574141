package cluster

import (
	"context"
	"time"
)

// until polls a condition until it holds or fails, or ctx ends.
func until(ctx context.Context, holds func() (bool, error)) error {
	for {
		if done, err := holds(); done || err != nil {
			return err
		}
		if err := Sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

// Sleep waits for d or the end of ctx, and returns the cause if ctx has ended.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return context.Cause(ctx)
}
