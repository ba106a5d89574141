package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Application receives a node's commits, in order and with no gap.
//
// It gets each exactly once across restarts if it stores a commit's index
// atomically with that commit's effects. The node calls it from one goroutine,
// and never waits for it: a slow application reads its backlog from disk, and
// no commit is pruned before it is applied.
type Application interface {
	// LastApplied returns the index of the last commit whose effects the
	// application holds, or 0. It is called once, at the start.
	LastApplied(ctx context.Context) (block.Index, error)
	// Apply takes the next commit, which it must not change. An error stops the
	// node. The context ends when the node stops.
	Apply(ctx context.Context, commit *block.Delivery) error
}

func (n *Node) runApplication() error {
	applied, err := n.opts.App.LastApplied(n.ctx)
	if err != nil && n.ctx.Err() == nil {
		return fmt.Errorf("the application cannot say what it has applied: %w", err)
	}
	for err == nil {
		n.applied.Store(uint64(applied))
		n.metrics.applied.Set(float64(applied))
		applied, err = n.advance(applied)
	}
	if n.ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("the application stopped after commit %d: %w", applied, err)
}

// advance takes the application one step on, and returns where it then is.
func (n *Node) advance(applied block.Index) (block.Index, error) {
	commit, err := n.feed.Get(n.ctx, applied+1)
	if errors.Is(err, replica.ErrNotFound) && applied+1 < n.store.Earliest() {
		return n.restore(applied)
	}
	if err == nil {
		err = n.opts.App.Apply(n.ctx, commit)
	}
	if err != nil {
		return applied, err
	}
	return commit.Index, nil
}
