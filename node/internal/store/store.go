package store

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/namespace"
	pebbleds "github.com/ipfs/go-ds-pebble"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	memTableBytes = 16 << 20
	cacheBytes    = 64 << 20 // Pebble counts the memory tables against it
)

// Store is an open data directory.
type Store struct {
	ds       *pebbleds.Datastore
	segments *segments
	newest   position // the highest block in any segment of this run
	earliest atomic.Uint64
	// finished is the last segment that will not grow, and whose pointers are all written.
	finished atomic.Uint64
}

// Open opens the data directory of a network, and creates it if need be.
func Open(fs vfs.FS, dir string, network block.Digest, log *slog.Logger) (*Store, error) {
	if err := checkIdentity(fs, dir, network); err != nil {
		return nil, err
	}
	opts := &pebble.Options{
		FS: fs, Logger: pebbleLog{log}, MemTableSize: memTableBytes, CacheSize: cacheBytes,
		// From this version on the log marks what was synced, so Pebble can tell
		// damage from the torn end that a crash leaves.
		FormatMajorVersion: pebble.FormatWALSyncChunks,
	}
	for i := range opts.Levels {
		opts.Levels[i].FilterPolicy = bloom.FilterPolicy(10)
		opts.Levels[i].Compression = func() *sstable.CompressionProfile { return sstable.NoCompression } // mostly hashes
	}
	var ds *pebbleds.Datastore
	err := catchFatal(func() (err error) {
		ds, err = pebbleds.NewDatastore(fs.PathJoin(dir, "pebble"), pebbleds.WithPebbleOpts(opts))
		return err
	})
	if isLocked(err) {
		return nil, fmt.Errorf("another node is running on %s: stop it, or use another home", dir)
	} else if err != nil {
		return nil, fmt.Errorf("opening %s: %w", dir, err)
	}
	segments, err := openSegments(fs, fs.PathJoin(dir, "segments"))
	s := &Store{ds: ds, segments: segments}
	if err == nil {
		s.finished.Store(segments.number)
		err = errors.Join(syncDir(fs, dir), s.loadEarliest())
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", dir, err), ds.Close())
	}
	return s, nil
}

// isLocked reports whether another store has the directory open. For one in
// this process, Pebble has a message but no error value.
func isLocked(err error) bool {
	return errors.Is(err, syscall.EAGAIN) || err != nil && strings.Contains(err.Error(), "lock held by current process")
}

// Addresses returns the part of the store that remembers peers' addresses.
func (s *Store) Addresses() datastore.Datastore {
	return namespace.Wrap(s.ds, datastore.NewKey(prefixPeers))
}

// Close closes the files. No read or write may be running.
func (s *Store) Close() error {
	// The datastore's own Close first flushes the memory table, which waits for
	// ever on a full disk. The log holds the same data.
	return errors.Join(s.segments.close(), catchFatal(s.ds.DB.Close))
}

// fatal carries Pebble's Fatalf, which must not return, up to catchFatal.
type fatal struct{ error }

// catchFatal turns a write that Pebble cannot recover from into an error.
func catchFatal(run func() error) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case fatal:
			err = r.error
		default:
			panic(r)
		}
	}()
	return run()
}

type pebbleLog struct{ log *slog.Logger }

func (l pebbleLog) Infof(format string, args ...any) {
	l.log.Debug("pebble", "says", fmt.Sprintf(format, args...))
}

func (l pebbleLog) Errorf(format string, args ...any) {
	l.log.Error("pebble", "says", fmt.Sprintf(format, args...))
}

func (l pebbleLog) Fatalf(format string, args ...any) { panic(fatal{fmt.Errorf(format, args...)}) }
