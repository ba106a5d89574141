package store

import (
	"fmt"
	"log/slog"
	"math"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	pebbleds "github.com/ipfs/go-ds-pebble"
)

const (
	pebbleDir     = "pebble"
	memTableBytes = 16 << 20
	cacheBytes    = 64 << 20 // Pebble counts the memory tables against it

	// Receipts have random keys, so each compaction of level 0 rewrites all of
	// them in the level below. It waits until level 0 is this deep.
	compactSublevels = 6
	// Writes wait for compactions while level 0 is this deep.
	maxSublevels = 16
	stallPoll    = 5 * time.Millisecond
)

func (s *Store) openPebble(readOnly bool, log *slog.Logger) (err error) {
	opts := &pebble.Options{
		FS: s.fuse, ReadOnly: readOnly, Logger: pebbleLog{log}, Merger: tallyMerger, MemTableSize: memTableBytes, CacheSize: cacheBytes,
		// From this version on the log marks what was synced, so Pebble can tell
		// some damage from the torn end that a crash leaves.
		FormatMajorVersion:    pebble.FormatWALSyncChunks,
		L0CompactionThreshold: 2 * compactSublevels, // Pebble counts each twice
		L0StopWritesThreshold: math.MaxInt32,        // awaitCompactions has this job
		// By default Pebble retries after the first of these for ever, and exits at the second.
		EventListener: &pebble.EventListener{
			BackgroundError: func(err error) { s.fuse.blow(s.Explain(err)) },
			DataCorruption: func(info pebble.DataCorruptionInfo) {
				_ = s.fuse.damaged(fmt.Errorf("%s/%s: %w", pebbleDir, s.fuse.PathBase(info.Path), info.Details))
			},
			FlushEnd: func(pebble.FlushInfo) { s.flushed.Store(true) },
		},
	}
	// Every transfer deletes a key, so by default each new table would be compacted
	// down at once. The usual compactions clear them. Zero means the default.
	opts.Experimental.TombstoneDenseCompactionThreshold = -1
	for i := range opts.Levels {
		opts.Levels[i].FilterPolicy = bloom.FilterPolicy(10)
		opts.Levels[i].Compression = func() *sstable.CompressionProfile { return sstable.NoCompression } // mostly hashes
	}
	db, err := pebble.Open(s.fuse.PathJoin(s.fuse.dir, pebbleDir), opts)
	if err == nil {
		s.ds, err = pebbleds.NewDatastore("", pebbleds.WithPebbleDB(db))
	}
	return err
}

// awaitCompactions is Pebble's own write stall, but ends if the store fails.
func (s *Store) awaitCompactions() {
	if !s.flushed.Swap(false) {
		return
	}
	for s.Err() == nil && s.ds.DB.Metrics().Levels[0].Sublevels >= maxSublevels {
		time.Sleep(stallPoll)
	}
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
