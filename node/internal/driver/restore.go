package driver

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// restorer is what node.Restorer adds to an application.
type restorer interface {
	Restore(ctx context.Context, last *block.Record, objects iter.Seq2[block.Object, error]) error
}

// restore hands over the oldest snapshot that the store has, so that the
// application misses as few commits as it can.
func (a *Applier) restore(ctx context.Context, applied block.Index) (_ block.Index, err error) {
	app, ok := a.App.(restorer)
	if !ok {
		return applied, fmt.Errorf("the node's history starts at commit %d: give the application a Restore method, or sync anew with storage.archive set", a.Store.Earliest())
	}
	earliest := a.Store.Earliest()
	disk := a.Store.Snapshot()
	defer func() { err = errors.Join(err, disk.Close()) }()
	end, err := a.Store.CertificateUpTo(earliest - 1)
	for ; err == nil; end, err = a.Store.EpochEnd(end.Record().Epoch + 1) {
		last := end.Record()
		manifest, err := fpc.ReadPart(disk, last.Epoch, 0)
		if errors.Is(err, fpc.ErrNotFound) {
			continue
		}
		if err == nil {
			err = app.Restore(ctx, last, snapshotObjects(disk, last.Epoch, manifest))
		}
		if err != nil {
			return applied, fmt.Errorf("restoring commit %d: %w", last.Index, err)
		}
		return last.Index, nil
	}
	if errors.Is(err, replica.ErrNotFound) && a.Store.Earliest() > earliest {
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
