package store

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// maxInlineBytes is the largest body that goes into Pebble. Above it, copying
// through the log, the memory table and compactions costs more than an fsync.
const maxInlineBytes = 16 << 10

// The first byte of a block's value.
const (
	tagInline  = 0
	tagPointer = 1
)

// Writer stores the replica's batches. Only one goroutine may use it.
type Writer struct {
	db       *database
	segments *segments
	earliest *earliest
	barrier  *barrier
	counter  *counter
	newest   position // the highest block in any segment of this run
}

// Write applies batches in order and as one, with one fsync of the log if any
// of them asks for it. After an error the store must only be closed.
func (w *Writer) Write(batches ...replica.Batch) error { return w.WriteSkipping(nil, batches...) }

// WriteSkipping is Write for batches among which a snapshot takes the replica
// to the record last, if that is not nil. They retire all history up to it.
func (w *Writer) WriteSkipping(last *block.Record, batches ...replica.Batch) error {
	w.db.awaitCompactions()
	if err := w.write(last, batches); err != nil {
		w.db.fuse.blow(fmt.Errorf("writing to the data directory: %w", err))
	}
	return w.db.fuse.err()
}

func (w *Writer) write(skipped *block.Record, batches []replica.Batch) error {
	ctx := context.Background() // Pebble cannot abandon a write
	out, err := w.db.ds.Batch(ctx)
	if err != nil {
		return err
	}
	sync := false
	for _, b := range batches {
		if err := w.stage(ctx, out, b); err != nil {
			return err
		}
		sync = sync || b.Sync
	}
	if err := stageState(ctx, out, batches); err != nil {
		return err
	}
	if skipped != nil {
		at, value := earliestEntry(skipped)
		if err := out.Put(ctx, key(at), value); err != nil {
			return err
		}
	}
	// Even without Sync, the log may reach the disk at any time.
	if err := cmp.Or(w.segments.sync(), w.db.fuse.err()); err != nil {
		return err
	}
	if sync {
		defer w.barrier.holdBack(batches)()
	}
	if err := out.Commit(ctx); err != nil {
		return err
	}
	w.segments.settle()
	if skipped != nil {
		w.earliest.raise(skipped)
	}
	return w.counter.count(w.db.ds.DB, sync)
}

func (w *Writer) stage(ctx context.Context, out datastore.Batch, b replica.Batch) error {
	for _, v := range b.Blocks {
		if err := w.stageBlock(ctx, out, v.Block()); err != nil {
			return err
		}
	}
	for _, c := range b.Commits {
		if err := out.Put(ctx, key(numbered(prefixCommit, c.Index)), c.Encode()); err != nil {
			return err
		}
	}
	for _, c := range b.Certificates {
		if err := w.stageCertificate(ctx, out, c); err != nil {
			return err
		}
	}
	return nil
}

// stageState writes each key once, with its last value. In key order, Pebble
// finds the place for each near that of the one before.
func stageState(ctx context.Context, out datastore.Batch, batches []replica.Batch) error {
	type write struct {
		*replica.Entry
		number int
	}
	count := 0
	for _, b := range batches {
		count += len(b.State)
	}
	writes := make([]write, 0, count)
	for _, b := range batches {
		for i := range b.State {
			writes = append(writes, write{&b.State[i], len(writes)})
		}
	}
	slices.SortFunc(writes, func(a, b write) int { return cmp.Or(strings.Compare(a.Key, b.Key), a.number-b.number) })
	for i, e := range writes {
		if i+1 < len(writes) && writes[i+1].Key == e.Key {
			continue
		}
		var err error
		if e.Value == nil {
			err = out.Delete(ctx, entryKey(e.Key))
		} else {
			err = out.Put(ctx, entryKey(e.Key), e.Value)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) stageCertificate(ctx context.Context, out datastore.Batch, c *block.Certificate) error {
	record := c.Record()
	if err := out.Put(ctx, key(numbered(prefixCertificate, record.Index)), c.Encode()); err != nil || record.End == nil {
		return err
	}
	// A segment ends with its epoch, so that the two can be pruned together.
	if err := w.segments.finish(); err != nil {
		return err
	}
	return out.Put(ctx, key(numbered(prefixEpoch, record.Epoch)), numbered("", record.Index))
}

func (w *Writer) stageBlock(ctx context.Context, out datastore.Batch, b *block.Block) error {
	at := key(blockKey(b.Epoch, b.Ref))
	if len(b.Bytes()) <= maxInlineBytes {
		return out.Put(ctx, at, append([]byte{tagInline}, b.Bytes()...))
	}
	p, err := w.segments.append(b.Bytes())
	if err != nil {
		return err
	}
	if b.Epoch > w.newest.epoch || b.Epoch == w.newest.epoch && b.Round > w.newest.round {
		w.newest = position{b.Epoch, b.Round}
	}
	if err := out.Put(ctx, key(numbered(prefixSegment, p.segment)), w.newest.encode()); err != nil {
		return err
	}
	return out.Put(ctx, at, p.appendTo([]byte{tagPointer}))
}

// position is a point in the history of blocks.
type position struct {
	epoch block.Epoch
	round block.Round
}

func (p position) encode() []byte {
	return binary.BigEndian.AppendUint64(numbered("", p.epoch), uint64(p.round))
}
