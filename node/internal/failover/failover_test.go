package failover

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var errDown, errRefused = errors.New("down"), errors.New("refused")

// script plays nodes that behave as they are named, and notes when each is asked.
type script struct {
	start time.Time
	asked []string
}

func (s *script) attempt(ctx context.Context, node string) error {
	s.asked = append(s.asked, fmt.Sprint(node, "@", time.Since(s.start)))
	switch node {
	case "down":
		return errDown
	case "refuses":
		return Verdict(errRefused)
	case "hangs":
		<-ctx.Done()
		return ctx.Err()
	}
	return nil
}

func TestWhoIsAskedAndWhen(t *testing.T) {
	pace := Pace{Patience: time.Second, MaxPatience: time.Minute, Pause: time.Second, MaxPause: 2 * time.Second}
	for _, c := range []struct {
		nodes   string
		persist bool
		asked   string
		want    error
	}{
		{"", false, "", errNoNode},
		{"", true, "", errNoNode},
		// A second request follows each success, and goes straight to the node that answered.
		{"hangs down up", false, "hangs@0s down@1s up@1s up@1s", nil},
		{"hangs up down", true, "hangs@0s up@1s up@1s", nil},
		{"hangs down", false, "hangs@0s down@1s", errDown},
		{"down refuses up", false, "down@0s refuses@0s", errRefused},
		{"down refuses up", true, "down@0s refuses@0s", errRefused},
		{"down", true, "down@0s down@1s down@3s down@5s down@7s down@9s", errDown},
		// The third attempt on the hanging node gets half of the 4 s that are left.
		{"hangs down", true, "hangs@0s down@1s hangs@2s down@4s hangs@6s down@8s", context.Canceled},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			// Cancelling before the deadline keeps two timers from falling due together.
			time.AfterFunc(9500*time.Millisecond, cancel)
			s, ring := &script{start: time.Now()}, Ring[string]{Nodes: strings.Fields(c.nodes)}
			ask := func() error {
				if c.persist {
					return ring.Persist(ctx, pace, s.attempt)
				}
				return ring.Once(ctx, pace.Patience, s.attempt)
			}
			err := ask()
			if err == nil {
				err = ask()
			}
			if asked := strings.Join(s.asked, " "); asked != c.asked || !errors.Is(err, c.want) {
				t.Errorf("%+v: asked %q, and got %v", c, asked, err)
			}
		})
	}
}
