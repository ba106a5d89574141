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
