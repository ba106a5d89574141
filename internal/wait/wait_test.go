package wait

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestUntilEndsWithTheConditionItsFailureOrTheContext(t *testing.T) {
	broken, late := errors.New("broken"), errors.New("late")
	for _, c := range []struct {
		holdsAt, failsAt int
		want             error
		took             time.Duration
	}{
		{holdsAt: 1},
		{holdsAt: 3, took: 2 * time.Second},
		{failsAt: 2, want: broken, took: time.Second},
		{holdsAt: 2, failsAt: 2, want: broken, took: time.Second},
		{want: late, took: 4500 * time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeoutCause(t.Context(), 4500*time.Millisecond, late)
			defer cancel()
			start, checks := time.Now(), 0
			err := Until(ctx, time.Second, func() (bool, error) {
				checks++
				if checks == c.failsAt {
					return checks == c.holdsAt, broken
				}
				return checks == c.holdsAt, nil
			})
			if took := time.Since(start); !errors.Is(err, c.want) || took != c.took {
				t.Errorf("%+v: got %v after %s", c, err, took)
			}
		})
	}
}
