package store

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// A sweep deletes about this many keys at a time, and then leaves Pebble to the writer.
const (
	sweepKeys  = 4096
	sweepPause = 10 * time.Millisecond
)

// errBatchFull ends a scan early.
var errBatchFull = errors.New("the batch is full")

// Pruner deletes old epochs. One goroutine may use it, beside the [Writer].
type Pruner struct {
	db       *database
	files    segmentFiles
	earliest *earliest
	reader   *Reader
	settled  *atomic.Uint64 // the last segment that the writer is done with
}

// Retire hides all history up to an epoch's last record, in one step, so that
// no reader meets a hole. [Pruner.Sweep] then frees the space.
func (p *Pruner) Retire(last *block.Record) error {
	at, value := earliestEntry(last)
	err := p.db.ds.DB.Set(key(at).Bytes(), value, pebble.NoSync)
	if err == nil {
		p.earliest.raise(last)
	}
	return cmp.Or(p.db.fuse.err(), err)
}

// Sweep deletes what lies before [Reader.Earliest], except each epoch's last
// certificate, and the segments that nothing points into. If it is cut short,
// the next call finishes the work.
func (p *Pruner) Sweep(ctx context.Context) error {
	err := p.sweep(ctx)
	return cmp.Or(p.db.fuse.err(), err)
}

func (p *Pruner) sweep(ctx context.Context) error {
	earliest := p.earliest.get()
	if earliest == 1 {
		return p.sweepSegments(0)
	}
	end, err := p.reader.CertificateUpTo(earliest - 1)
	if err != nil {
		return err
	}
	kept := end.Record().Epoch + 1
	blocks := span{[]byte(prefixBlock), numbered(prefixBlock, kept)}
	marks := span{[]byte(prefixEarliest), numbered(prefixEarliest, earliest)}
	for _, keys := range []span{blocks, marks} {
		if err := p.db.ds.DB.DeleteRange(keys.low, keys.high, pebble.NoSync); err != nil {
			return err
		}
	}
	if err := p.sweepSegments(kept); err != nil {
		return err
	}
	deleted, err := p.sweepCommits(ctx, earliest)
	if err != nil {
		return err
	}
	// Left to itself, a quiet Pebble would keep the bytes for a long time.
	for _, keys := range append(deleted, blocks) {
		if err := p.db.ds.DB.Compact(ctx, keys.low, keys.high, false); err != nil {
			return err
		}
	}
	return nil
}

// span is the keys from low up to high.
type span struct{ low, high []byte }

// sweepSegments removes the finished segments that hold no block from an epoch
// on. A file goes once its key is durably gone, so a crash leaves an orphan at worst.
func (p *Pruner) sweepSegments(kept block.Epoch) error {
	settled := p.settled.Load()
	numbers, err := p.files.list()
	if err != nil {
		return err
	}
	for _, number := range numbers {
		if number > settled {
			continue
		}
		at := numbered(prefixSegment, number)
		newest, err := p.db.get(at)
		if err != nil && !errors.Is(err, replica.ErrNotFound) {
			return err
		}
		if err == nil && string(newest) >= string(numbered("", kept)) {
			continue
		}
		if err := p.db.ds.DB.Delete(key(at).Bytes(), pebble.Sync); err != nil {
			return err
		}
		if err := p.files.fs.Remove(p.files.path(number)); err != nil {
			return err
		}
	}
	return nil
}

// sweepCommits deletes each commit together with its certificate, results and
// receipts. It returns the spans that are worth compacting.
func (p *Pruner) sweepCommits(ctx context.Context, earliest block.Index) ([]span, error) {
	w := commitSweep{state: p.reader}
	for {
		w.batch = p.db.ds.DB.NewBatch()
		err := scan(p.db.ds.DB, numbered(prefixCommit, w.next), numbered(prefixCommit, earliest), w.visit)
		more := errors.Is(err, errBatchFull)
		if more || err == nil {
			err = w.batch.Commit(pebble.NoSync)
		}
		err = errors.Join(err, w.batch.Close())
		if err != nil || !more {
			return w.spans(), err
		}
		if err := wait.For(ctx, sweepPause); err != nil {
			return nil, err
		}
	}
}

type commitSweep struct {
	state       fpc.Reader
	batch       *pebble.Batch
	first, next block.Index
	results     span
}

func (w *commitSweep) visit(_, value []byte) error {
	if w.batch.Count() >= sweepKeys {
		return errBatchFull
	}
	c, err := block.DecodeCommit(value)
	if err != nil {
		return err
	}
	entries, err := fpc.Forget(w.state, c.Record)
	if err != nil {
		return err
	}
	keys := [][]byte{numbered(prefixCommit, c.Index)}
	if c.End == nil {
		keys = append(keys, numbered(prefixCertificate, c.Index))
	}
	for _, e := range entries {
		keys = append(keys, stateKey(e.Key))
	}
	for _, at := range keys {
		if err := w.batch.Delete(key(at).Bytes(), nil); err != nil {
			return err
		}
	}
	w.next = c.Index + 1
	if w.first == 0 {
		w.first = c.Index
	}
	if len(entries) > 0 { // the first is the results; receipts are scattered among live ones
		w.results.high = after(stateKey(entries[0].Key))
		if w.results.low == nil {
			w.results.low = stateKey(entries[0].Key)
		}
	}
	return nil
}

func (w *commitSweep) spans() (spans []span) {
	if w.first == 0 {
		return nil
	}
	for _, prefix := range []string{prefixCommit, prefixCertificate} {
		spans = append(spans, span{numbered(prefix, w.first), numbered(prefix, w.next)})
	}
	if w.results.low != nil {
		spans = append(spans, w.results)
	}
	return spans
}
