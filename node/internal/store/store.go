package store

import (
	"cmp"
	"errors"
	"io/fs"
	"log/slog"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/namespace"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Store is an open data directory. Its owner hands each of the three parts to
// those who need it, and closes the store once they have all stopped.
type Store struct {
	*Reader
	*Writer
	*Pruner

	db       *database
	segments *segments
	earliest *earliest
	counter  *counter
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
	err = s.db.close()
	s.db.ds = nil
	if err == nil {
		err = s.openForWriting(log)
	}
	if err != nil {
		return nil, s.abandon(err)
	}
	return s, nil
}

func newStore(disk vfs.FS, dir string) *Store {
	db := &database{fuse: newFuse(disk, dir)}
	files := newSegmentFiles(db.fuse, dir)
	s := &Store{db: db, segments: &segments{segmentFiles: files, limit: segmentBytes}, earliest: new(earliest), counter: new(counter)}
	barrier := &barrier{fuse: db.fuse}
	s.Reader = &Reader{db: db, files: files, earliest: s.earliest, barrier: barrier}
	s.Writer = &Writer{db: db, segments: s.segments, earliest: s.earliest, barrier: barrier, counter: s.counter}
	s.Pruner = &Pruner{db: db, files: files, earliest: s.earliest, reader: s.Reader, settled: &s.segments.settled}
	return s
}

// look opens Pebble for reading, and checks that nothing is lost. It leaves Pebble
// closed if the first start did not get as far as making a database.
func (s *Store) look(log *slog.Logger) error {
	disk, dir := s.db.fuse, s.db.fuse.dir
	_, err := disk.Stat(disk.PathJoin(dir, pebbleDir))
	if err == nil {
		err = s.db.open(true, log)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = pebble.ErrDBDoesNotExist
	}
	if errors.Is(err, pebble.ErrDBDoesNotExist) {
		err = checkSynced(disk, dir, 0)
	} else if err == nil {
		_, err = countWrites(s.db.ds.DB, disk, dir)
	}
	if err == nil && s.db.ds != nil {
		err = cmp.Or(s.earliest.load(s.db), s.segments.check(s.db.ds.DB))
	}
	if err != nil {
		return s.abandon(err)
	}
	return nil
}

func (s *Store) openForWriting(log *slog.Logger) error {
	disk, dir := s.db.fuse, s.db.fuse.dir
	if err := s.db.open(false, log); err != nil {
		return err
	}
	// Another process may have come and gone since the look.
	if err := s.counter.load(s.db); err != nil {
		return err
	}
	if err := s.segments.open(); err != nil {
		return err
	}
	return cmp.Or(syncDir(disk, dir), s.earliest.load(s.db), s.Err())
}

// abandon closes a store that could not be opened, and explains why.
func (s *Store) abandon(cause error) error {
	err := s.Explain(cause)
	_ = s.Close() // err is the one to report
	return err
}

// Addresses returns the part of the store that remembers peers' addresses.
func (s *Store) Addresses() datastore.Datastore {
	return namespace.Wrap(s.db.ds, datastore.NewKey(prefixPeers))
}

// Failed is closed once a write has failed or damage has been met, on any
// goroutine. From then on the directory does not change, and the store must be closed.
func (s *Store) Failed() <-chan struct{} { return s.db.fuse.blown.Done() }

// Err returns the first failure, with its remedy, or nil.
func (s *Store) Err() error { return s.db.fuse.err() }

// Explain adds the remedy to an error in making sense of what the store holds.
// Unless it came from the system it is damage, and fails the store.
func (s *Store) Explain(err error) error { return s.db.fuse.explain(err) }

// Close closes the files, and returns the first failure. No read or write may be running.
func (s *Store) Close() error {
	err := errors.Join(s.segments.close(), s.counter.close(), s.db.close())
	return cmp.Or(s.Err(), err)
}
