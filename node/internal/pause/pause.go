package pause

import (
	"context"
	"time"
)

// For returns nil after d, or the error of ctx as soon as that ends.
func For(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// Every does a chore at once and then at an interval, until it fails or ctx
// ends. It returns nil for the latter, whatever the interrupted chore reports.
func Every(ctx context.Context, interval time.Duration, chore func() error) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		if err := chore(); err != nil && ctx.Err() == nil {
			return err
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return nil
		}
	}
}
