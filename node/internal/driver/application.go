package driver

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Application is node.Application, which states the contract.
type Application interface {
	LastApplied(ctx context.Context) (block.Index, error)
	Apply(ctx context.Context, commit *block.Delivery) error
}

// Applier hands commits to an application. Set its fields, and call Run once.
type Applier struct {
	App   Application
	Feed  *feed.Feed
	Store *store.Reader

	applied atomic.Uint64
	called  atomic.Pointer[time.Time] // nil while the application has nothing to apply
}

// Applied returns the application's last commit, past which nothing may be
// pruned. It is 0 until the application has said. Any goroutine may call it.
func (a *Applier) Applied() block.Index { return block.Index(a.applied.Load()) }

// Progress returns Applied, and for how long the application has been in its
// present call, or 0 if it has nothing to apply. Any goroutine may call it.
func (a *Applier) Progress() (block.Index, time.Duration) {
	if since := a.called.Load(); since != nil {
		return a.Applied(), time.Since(*since)
	}
	return a.Applied(), 0
}

// Run applies commits until ctx ends or the application fails.
func (a *Applier) Run(ctx context.Context) error {
	a.called.Store(new(time.Now()))
	applied, err := a.App.LastApplied(ctx)
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("the application cannot say what it has applied: %w", err)
	}
	for err == nil {
		a.applied.Store(uint64(applied))
		applied, err = a.advance(ctx, applied)
	}
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("the application stopped after commit %d: %w", applied, err)
}

// advance takes the application one step on, and returns where it then is.
func (a *Applier) advance(ctx context.Context, applied block.Index) (block.Index, error) {
	if tip, _ := a.Feed.Tip(); applied >= tip {
		a.called.Store(nil)
	}
	commit, err := a.Feed.Get(ctx, applied+1)
	a.called.Store(new(time.Now()))
	if errors.Is(err, replica.ErrNotFound) && applied+1 < a.Store.Earliest() {
		return a.restore(ctx, applied)
	}
	if err == nil {
		err = a.App.Apply(ctx, commit)
	}
	if err != nil {
		return applied, err
	}
	return commit.Index, nil
}
