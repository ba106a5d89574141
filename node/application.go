package node

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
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

// restore hands over the oldest snapshot that the store has, so that the
// application misses as few commits as it can.
func (n *Node) restore(applied block.Index) (_ block.Index, err error) {
	app, ok := n.opts.App.(Restorer)
	if !ok {
		return applied, fmt.Errorf("the node's history starts at commit %d: give the application a Restore method, or sync anew with storage.archive set", n.store.Earliest())
	}
	earliest := n.store.Earliest()
	disk := n.store.Snapshot()
	defer func() { err = errors.Join(err, disk.Close()) }()
	end, err := n.store.CertificateUpTo(earliest - 1)
	for ; err == nil; end, err = n.store.EpochEnd(end.Record().Epoch + 1) {
		last := end.Record()
		manifest, err := fpc.ReadPart(disk, last.Epoch, 0)
		if errors.Is(err, fpc.ErrNotFound) {
			continue
		}
		if err == nil {
			err = app.Restore(n.ctx, last, snapshotObjects(disk, last.Epoch, manifest))
		}
		if err != nil {
			return applied, fmt.Errorf("restoring commit %d: %w", last.Index, err)
		}
		return last.Index, nil
	}
	if errors.Is(err, replica.ErrNotFound) && n.store.Earliest() > earliest {
		return applied, nil // the node has skipped again meanwhile
	}
	return applied, fmt.Errorf("looking for a snapshot: %w", err)
}

// snapshotObjects holds one part in memory at a time.
func snapshotObjects(disk fpc.Reader, epoch block.Epoch, manifest fpc.Manifest) iter.Seq2[block.Object, error] {
	return func(yield func(block.Object, error) bool) {
		for number, more := 1, true; more && number <= manifest.Parts(); number++ {
			part, err := fpc.ReadPart(disk, epoch, uint64(number))
			if err == nil {
				err = manifest.VerifyPart(number, part)
			}
			if err != nil {
				yield(block.Object{}, fmt.Errorf("the stored snapshot of epoch %d: %w", epoch, err))
				return
			}
			fpc.Snapshot{Parts: [][]byte{part}}.Objects(func(o block.Object) { more = more && yield(o, nil) })
		}
	}
}
