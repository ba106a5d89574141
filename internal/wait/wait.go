// Package wait pauses and polls in ways that a context can cut short.
//
// Polling is for what offers no signal, such as another process or a file's
// lock. Tests poll with package waittest.
package wait

import (
	"context"
	"time"
)

// For waits for d, or until ctx ends. It returns nil only if ctx has not ended,
// and otherwise its cause.
func For(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return context.Cause(ctx)
}

// Until checks a condition at once, and then after each pause, until it holds
// or fails. If ctx ends first, Until returns its cause.
func Until(ctx context.Context, pause time.Duration, holds func() (bool, error)) error {
	for {
		if done, err := holds(); done || err != nil {
			return err
		}
		if err := For(ctx, pause); err != nil {
			return err
		}
	}
}
