package store

import (
	"cmp"
	"errors"
	"io/fs"
	"log/slog"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/namespace"
	pebbleds "github.com/ipfs/go-ds-pebble"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Store is an open data directory.
type Store struct {
	fuse     *fuse
	ds       *pebbleds.Datastore
	segments *segments
	earliest atomic.Uint64
	// finished is the last segment that will not grow, and whose pointers are all written.
	finished atomic.Uint64
	flushed  atomic.Bool // level 0 has grown since the writer last looked
	unsynced atomic.Pointer[unsynced]

	// These belong to the writer.
	newest position // the highest block in any segment of this run
	writes uint64
	synced vfs.File // nil in a store that is only read
}

// Open opens the data directory of a network, and creates it if need be. It
// changes no data in a directory that it refuses.
func Open(disk vfs.FS, dir string, network block.Digest, log *slog.Logger) (*Store, error) {
	err := checkIdentity(disk, dir, network)
	if errors.Is(err, errNoData) {
		err = createIdentity(disk, dir, identity{Format, network})
	}
	if err != nil {
		return nil, err
	}
	// Opened for writing, Pebble deletes the files that it has failed to account
	// for. So a look comes first.
	s := newStore(disk, dir)
	if err := s.look(log); err != nil {
		return nil, err
	}
	if s.ds != nil {
		err = s.ds.DB.Close()
	}
	if s.ds = nil; err == nil {
		err = s.openForWriting(log)
	}
	if err != nil {
		return nil, s.abandon(err)
	}
	return s, nil
}

func newStore(disk vfs.FS, dir string) *Store {
	f := newFuse(disk, dir)
	return &Store{fuse: f, segments: &segments{fs: f, dir: disk.PathJoin(dir, segmentsDir), limit: segmentBytes}}
}

// look opens Pebble for reading, and checks that nothing is lost. It leaves ds
// nil if the first start did not get as far as making a database.
func (s *Store) look(log *slog.Logger) error {
	disk, dir := s.fuse, s.fuse.dir
	_, err := disk.Stat(disk.PathJoin(dir, pebbleDir))
	if err == nil {
		err = s.openPebble(true, log)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = pebble.ErrDBDoesNotExist
	}
	if errors.Is(err, pebble.ErrDBDoesNotExist) {
		err = checkSynced(disk, dir, 0)
	} else if err == nil {
		s.writes, err = countWrites(s.ds.DB, disk, dir)
	}
	if err == nil && s.ds != nil {
		err = cmp.Or(s.loadEarliest(), s.findSegments())
	}
	if err != nil {
		return s.abandon(err)
	}
	return nil
}

func (s *Store) openForWriting(log *slog.Logger) (err error) {
	disk, dir := s.fuse, s.fuse.dir
	if err := s.openPebble(false, log); err != nil {
		return err
	}
	// Another process may have come and gone since the look.
	if s.writes, err = countWrites(s.ds.DB, disk, dir); err != nil {
		return err
	}
	if err := s.segments.open(); err != nil {
		return err
	}
	s.finished.Store(s.segments.number)
	if s.synced, err = disk.OpenReadWrite(disk.PathJoin(dir, syncedFile), vfs.WriteCategoryUnspecified); err != nil {
		return err
	}
	return cmp.Or(syncDir(disk, dir), s.loadEarliest(), s.Err())
}

// abandon closes a store that could not be opened, and explains why.
func (s *Store) abandon(cause error) error {
	err := s.Explain(cause)
	_ = s.Close() // err is the one to report
	return err
}

// Addresses returns the part of the store that remembers peers' addresses.
func (s *Store) Addresses() datastore.Datastore {
	return namespace.Wrap(s.ds, datastore.NewKey(prefixPeers))
}

// Failed is closed once a write has failed or damage has been met, on any
// goroutine. From then on the directory does not change, and the store must be closed.
func (s *Store) Failed() <-chan struct{} { return s.fuse.blown.Done() }

// Err returns the first failure, with its remedy, or nil.
func (s *Store) Err() error { return s.fuse.err() }

// Close closes the files, and returns the first failure. No read or write may be running.
func (s *Store) Close() error {
	errs := []error{s.segments.close()}
	if s.synced != nil {
		errs = append(errs, s.synced.SyncData(), s.synced.Close())
	}
	if s.ds != nil {
		// The datastore's own Close would first flush the memory table, whose data the log holds.
		errs = append(errs, s.ds.DB.Close())
	}
	return cmp.Or(s.Err(), errors.Join(errs...))
}
