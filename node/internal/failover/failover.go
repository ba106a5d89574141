// Package failover asks one node after another, until one gives an answer.
//
// A [Ring] knows nothing of the requests. Its caller passes an attempt, which
// is a conversation with one node, and marks with [Verdict] each failure that
// is about the request and not about the node.
package failover

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

var errNoNode = errors.New("no node to ask: give at least one API address")

type verdict struct{ error }

func (v verdict) Unwrap() error { return v.error }

// Verdict marks an error that no other node, and no later attempt, would change.
func Verdict(err error) error { return verdict{err} }

func settles(err error) bool {
	_, final := errors.AsType[verdict](err)
	return err == nil || final
}

// Ring takes nodes in turn. It stays with one for as long as that answers, so
// a dead node costs one timeout and not one for each request. It is not safe
// for concurrent use.
type Ring[N any] struct {
	Nodes   []N
	current int
}

// Current returns the node that is asked first. The ring must not be empty.
func (r *Ring[N]) Current() N { return r.Nodes[r.current] }

func (r *Ring[N]) advance() { r.current = (r.current + 1) % len(r.Nodes) }

// Once gives each node one attempt at most, and returns the last one's result.
// An attempt is bounded by patience unless it is the last, which has nobody to
// make way for.
func (r *Ring[N]) Once(ctx context.Context, patience time.Duration, attempt func(context.Context, N) error) error {
	if len(r.Nodes) == 0 {
		return errNoNode
	}
	for range len(r.Nodes) - 1 {
		if err := r.within(ctx, patience, attempt); settles(err) {
			return err
		}
		r.advance()
	}
	return attempt(ctx, r.Current())
}

// Pace is the timing of [Ring.Persist]. Patience bounds one attempt, and Pause
// follows a pass in which every node failed. Both double after each pass, up to
// their maximum.
type Pace struct {
	Patience, MaxPatience time.Duration
	Pause, MaxPause       time.Duration
}

// Persist goes round until an attempt succeeds or gives a verdict. If ctx ends
// first, the error matches that of ctx and the latest failure before it.
func (r *Ring[N]) Persist(ctx context.Context, pace Pace, attempt func(context.Context, N) error) error {
	if len(r.Nodes) == 0 {
		return errNoNode
	}
	var failure error
	patience, pause := pace.Patience, pace.Pause
	for ctx.Err() == nil {
		for range r.Nodes {
			limit := patience
			// Passes that fail fast raise the patience, which must not buy a
			// hanging node all the time that is left for the others.
			if deadline, ok := ctx.Deadline(); ok && len(r.Nodes) > 1 {
				limit = min(patience, max(time.Until(deadline)/2, pace.Patience))
			}
			err := r.within(ctx, limit, attempt)
			if settles(err) {
				return err
			}
			if ctx.Err() != nil {
				break
			}
			failure = err
			r.advance()
		}
		_ = wait.For(ctx, pause) // The loop sees the end of ctx.
		patience, pause = min(2*patience, pace.MaxPatience), min(2*pause, pace.MaxPause)
	}
	if failure == nil || errors.Is(failure, ctx.Err()) {
		return ctx.Err()
	}
	return fmt.Errorf("%w, after: %w", ctx.Err(), failure)
}

func (r *Ring[N]) within(ctx context.Context, limit time.Duration, attempt func(context.Context, N) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	return attempt(ctx, r.Current())
}
