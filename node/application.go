package node

import (
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Application receives a node's commits, in order and with no gap.
//
// It gets each exactly once across restarts if it stores a commit's index
// atomically with that commit's effects. The node calls it from one goroutine,
// and never waits for it: a slow application reads its backlog from disk.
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
		n.metrics.applied.Set(float64(applied))
		var commit *block.Delivery
		if commit, err = n.feed.Get(n.ctx, applied+1); err == nil {
			if err = n.opts.App.Apply(n.ctx, commit); err == nil {
				applied++
			}
		}
	}
	if n.ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("the application stopped after commit %d: %w", applied, err)
}
