package store

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Snapshot is the replica's state at one moment. It implements [fpc.Reader].
type Snapshot struct {
	barrier  *barrier
	db       *pebble.Snapshot
	unsynced *unsynced // the write that it may show too early
	from     string
}

// Snapshot returns the present state. Close it before the store.
func (r *Reader) Snapshot() *Snapshot {
	db := r.db.ds.DB.NewSnapshot()
	return &Snapshot{barrier: r.barrier, db: db, unsynced: r.barrier.unsynced.Load()}
}

// await returns nil once what the snapshot shows may leave the node.
func (s *Snapshot) await() error {
	return s.barrier.await(s.unsynced, func(b replica.Batch) bool { return len(b.Commits) > 0 })
}

// Close releases the snapshot.
func (s *Snapshot) Close() error { return s.db.Close() }

// From returns a view whose scans start at their prefix followed by suffix.
func (s *Snapshot) From(suffix string) fpc.Reader {
	return &Snapshot{s.barrier, s.db, s.unsynced, suffix}
}

// Ended reports whether the state holds all of an epoch's checkpoints.
func (s *Snapshot) Ended(epoch block.Epoch) (bool, error) {
	_, closer, err := s.db.Get(key(numbered(prefixEpoch, epoch)).Bytes())
	if errors.Is(err, pebble.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, cmp.Or(closer.Close(), s.await())
}

// Get implements [fpc.Reader].
func (s *Snapshot) Get(name string) ([]byte, error) {
	value, closer, err := s.db.Get(entryKey(name).Bytes())
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, fpc.ErrNotFound
	} else if err != nil {
		return nil, err
	}
	value = bytes.Clone(value)
	return value, cmp.Or(closer.Close(), s.await())
}

// Scan implements [fpc.Reader].
func (s *Snapshot) Scan(prefix string, visit func(string, []byte) error) error {
	if err := s.await(); err != nil {
		return err
	}
	return scan(s.db, stateKey(prefix+s.from), after(stateKey(prefix)), func(key, value []byte) error {
		return visit(string(key[len(prefixState):]), value)
	})
}
