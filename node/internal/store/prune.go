package store

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// A sweep deletes about this many keys at a time, and then leaves Pebble to the writer.
const (
	sweepKeys  = 4096
	sweepPause = 10 * time.Millisecond
)

// errBatchFull ends a scan early.
var errBatchFull = errors.New("the batch is full")

// Retire hides all history up to an epoch's last record, in one step, so that
// no reader meets a hole. [Store.Sweep] then frees the space.
func (s *Store) Retire(last *block.Record) error {
	at, value := earliestEntry(last)
	err := s.ds.DB.Set(key(at).Bytes(), value, pebble.NoSync)
	if err == nil {
		s.raiseEarliest(last)
	}
	return cmp.Or(s.Err(), err)
}

// Sweep deletes what lies before [Store.Earliest], except each epoch's last
// certificate, and the segments that nothing points into. One goroutine may run
// it beside the writer. If it is cut short, the next call finishes the work.
func (s *Store) Sweep(ctx context.Context) error {
	err := s.sweep(ctx)
	return cmp.Or(s.Err(), err)
}

func (s *Store) sweep(ctx context.Context) error {
	earliest := s.Earliest()
	if earliest == 1 {
		return s.sweepSegments(0)
	}
	end, err := s.CertificateUpTo(earliest - 1)
	if err != nil {
		return err
	}
	kept := end.Record().Epoch + 1
	blocks := span{[]byte(prefixBlock), numbered(prefixBlock, kept)}
	marks := span{[]byte(prefixEarliest), numbered(prefixEarliest, earliest)}
	for _, keys := range []span{blocks, marks} {
		if err := s.ds.DB.DeleteRange(keys.low, keys.high, pebble.NoSync); err != nil {
			return err
		}
	}
	if err := s.sweepSegments(kept); err != nil {
		return err
	}
	deleted, err := s.sweepCommits(ctx, earliest)
	if err != nil {
		return err
	}
	// Left to itself, a quiet Pebble would keep the bytes for a long time.
	for _, keys := range append(deleted, blocks) {
		if err := s.ds.DB.Compact(ctx, keys.low, keys.high, false); err != nil {
			return err
		}
	}
	return nil
}

// span is the keys from low up to high.
type span struct{ low, high []byte }

// sweepSegments removes the finished segments that hold no block from an epoch
// on. A file goes once its key is durably gone, so a crash leaves an orphan at worst.
func (s *Store) sweepSegments(kept block.Epoch) error {
	finished := s.finished.Load()
	numbers, err := s.segments.list()
	if err != nil {
		return err
	}
	for _, number := range numbers {
		if number > finished {
			continue
		}
		at := numbered(prefixSegment, number)
		newest, err := s.get(at)
		if err != nil && !errors.Is(err, replica.ErrNotFound) {
			return err
		}
		if err == nil && string(newest) >= string(numbered("", kept)) {
			continue
		}
		if err := s.ds.DB.Delete(key(at).Bytes(), pebble.Sync); err != nil {
			return err
		}
		if err := s.segments.fs.Remove(s.segments.path(number)); err != nil {
			return err
		}
	}
	return nil
}

// sweepCommits deletes each commit together with its certificate, results and
// receipts. It returns the spans that are worth compacting.
func (s *Store) sweepCommits(ctx context.Context, earliest block.Index) ([]span, error) {
	w := commitSweep{Store: s}
	for {
		w.batch = s.ds.DB.NewBatch()
		err := scan(s.ds.DB, numbered(prefixCommit, w.next), numbered(prefixCommit, earliest), w.visit)
		more := errors.Is(err, errBatchFull)
		if more || err == nil {
			err = w.batch.Commit(pebble.NoSync)
		}
		if err = errors.Join(err, w.batch.Close()); err != nil || !more {
			return w.spans(), err
		}
		select {
		case <-time.After(sweepPause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

type commitSweep struct {
	*Store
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
	entries, err := fpc.Forget(w.Store, c.Record)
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
	if w.next = c.Index + 1; w.first == 0 {
		w.first = c.Index
	}
	if len(entries) > 0 { // the first is the results; receipts are scattered among live ones
		if w.results.high = after(stateKey(entries[0].Key)); w.results.low == nil {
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
