package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/ipfs/go-datastore"
	pebbleds "github.com/ipfs/go-ds-pebble"

	"github.com/mysticeti-go/mysticeti/internal/files"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	pebbleDir     = "pebble"
	memTableBytes = 16 << 20
	cacheBytes    = 64 << 20 // Pebble counts the memory tables against it

	// maxOpenTables is Pebble's default. It gets a quarter of the process's files at most.
	maxOpenTables = 1000

	// Receipts have random keys, so each compaction of level 0 rewrites all of
	// them in the level below. It waits until level 0 is this deep.
	compactSublevels = 6
	// Writes wait for compactions while level 0 is this deep.
	maxSublevels = 16
	stallPoll    = 5 * time.Millisecond
)

// database is Pebble behind the fuse. The parts of a store share it.
type database struct {
	fuse    *fuse
	ds      *pebbleds.Datastore // nil until Pebble is opened
	flushed atomic.Bool         // level 0 has grown since the writer last looked
}

func (d *database) open(readOnly bool, log *slog.Logger) (err error) {
	opts := &pebble.Options{
		FS: d.fuse, ReadOnly: readOnly, Logger: pebbleLog{log}, Merger: tallyMerger, MemTableSize: memTableBytes, CacheSize: cacheBytes,
		MaxOpenFiles: files.Share(maxOpenTables, 4),
		// From this version on the log marks what was synced, so Pebble can tell
		// some damage from the torn end that a crash leaves.
		FormatMajorVersion:    pebble.FormatWALSyncChunks,
		L0CompactionThreshold: 2 * compactSublevels, // Pebble counts each twice
		L0StopWritesThreshold: math.MaxInt32,        // awaitCompactions has this job
		// By default Pebble retries after the first of these for ever, and exits at the second.
		EventListener: &pebble.EventListener{
			BackgroundError: func(err error) { d.fuse.blow(d.fuse.explain(err)) },
			DataCorruption: func(info pebble.DataCorruptionInfo) {
				_ = d.fuse.damaged(fmt.Errorf("%s/%s: %w", pebbleDir, d.fuse.PathBase(info.Path), info.Details))
			},
			FlushEnd: func(pebble.FlushInfo) { d.flushed.Store(true) },
		},
	}
	// Every transfer deletes a key, so by default each new table would be compacted
	// down at once. The usual compactions clear them. Zero means the default.
	opts.Experimental.TombstoneDenseCompactionThreshold = -1
	for i := range opts.Levels {
		opts.Levels[i].FilterPolicy = bloom.FilterPolicy(10)
		opts.Levels[i].Compression = func() *sstable.CompressionProfile { return sstable.NoCompression } // mostly hashes
	}
	db, err := pebble.Open(d.fuse.PathJoin(d.fuse.dir, pebbleDir), opts)
	if err == nil {
		d.ds, err = pebbleds.NewDatastore("", pebbleds.WithPebbleDB(db))
	}
	return err
}

func (d *database) close() error {
	if d.ds == nil {
		return nil
	}
	// The datastore's own Close would first flush the memory table, whose data the log holds.
	return d.ds.DB.Close()
}

// awaitCompactions is Pebble's own write stall, but ends if the store fails.
func (d *database) awaitCompactions() {
	if !d.flushed.Swap(false) {
		return
	}
	for d.fuse.err() == nil && d.ds.DB.Metrics().Levels[0].Sublevels >= maxSublevels {
		time.Sleep(stallPoll)
	}
}

func (d *database) get(raw []byte) ([]byte, error) {
	value, err := d.ds.Get(context.Background(), key(raw))
	if errors.Is(err, datastore.ErrNotFound) {
		err = replica.ErrNotFound
	}
	return value, cmp.Or(d.fuse.err(), err)
}

// scan visits the keys from low up to high. A datastore query can start only
// at a prefix, so this goes to Pebble. The visitor may keep the value, not the key.
func scan(db pebble.Reader, low, high []byte, visit func(key, value []byte) error) (err error) {
	it, err := db.NewIter(&pebble.IterOptions{LowerBound: low, UpperBound: high})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, it.Close()) }()
	for it.First(); it.Valid(); it.Next() {
		value, err := it.ValueAndErr()
		if err != nil {
			return err
		}
		if err := visit(it.Key()[:len(it.Key())-1], bytes.Clone(value)); err != nil {
			return err
		}
	}
	return nil
}

// edge returns the value that seek finds between low and high.
func (d *database) edge(low, high []byte, seek func(*pebble.Iterator) bool) ([]byte, error) {
	it, err := d.ds.DB.NewIter(&pebble.IterOptions{LowerBound: low, UpperBound: high})
	if err != nil {
		return nil, err
	}
	var value []byte
	found := seek(it)
	if found {
		value = bytes.Clone(it.Value())
	}
	if err := it.Close(); err != nil || found {
		return value, cmp.Or(d.fuse.err(), err)
	}
	return nil, replica.ErrNotFound
}

func (d *database) last(prefix string) ([]byte, error) {
	return d.edge([]byte(prefix), after([]byte(prefix)), (*pebble.Iterator).Last)
}

type pebbleLog struct{ log *slog.Logger }

func (l pebbleLog) Infof(format string, args ...any) {
	l.log.Debug("pebble", "says", fmt.Sprintf(format, args...))
}

func (l pebbleLog) Errorf(format string, args ...any) {
	l.log.Error("pebble", "says", fmt.Sprintf(format, args...))
}

// Fatalf must not return. Behind the fuse, only a broken invariant leads here.
func (l pebbleLog) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
