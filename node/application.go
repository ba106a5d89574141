package node

import (
	"context"
	"errors"
	"iter"

	"github.com/mysticeti-go/mysticeti/consensus/block"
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

// Restorer is an [Application] that can do without old commits. With any other
// the node never takes a snapshot.
type Restorer interface {
	Application
	// Restore replaces the application's state by that at an epoch's end, when
	// the node lacks the commits on the way. Last is that epoch's last record, and
	// the next Apply follows it. Objects yields every object, in the order of
	// their IDs, until Restore returns. The skipped commits' data is not in it.
	Restore(ctx context.Context, last *block.Record, objects iter.Seq2[block.Object, error]) error
}

var errNoRestore = errors.New("the application cannot take a snapshot: connect to a node in archive mode, or give the application a Restore method")
