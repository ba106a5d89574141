package store

import (
	"bytes"
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// Snapshot is the replica's state at one moment. It implements [fpc.Reader].
type Snapshot struct {
	db   *pebble.Snapshot
	from string
}

// Snapshot returns the present state. Close it before the store.
func (s *Store) Snapshot() *Snapshot { return &Snapshot{db: s.ds.DB.NewSnapshot()} }

// Close releases the snapshot.
func (s *Snapshot) Close() error { return s.db.Close() }

// From returns a view whose scans start at their prefix followed by suffix.
func (s *Snapshot) From(suffix string) fpc.Reader { return &Snapshot{s.db, suffix} }

// Ended reports whether the state holds all of an epoch's checkpoints.
func (s *Snapshot) Ended(epoch block.Epoch) (bool, error) {
	_, closer, err := s.db.Get(key(numbered(prefixEpoch, epoch)).Bytes())
	if errors.Is(err, pebble.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, closer.Close()
}

// Get implements [fpc.Reader].
func (s *Snapshot) Get(name string) ([]byte, error) {
	value, closer, err := s.db.Get(key(stateKey(name)).Bytes())
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, fpc.ErrNotFound
	} else if err != nil {
		return nil, err
	}
	value = bytes.Clone(value)
	return value, closer.Close()
}

// Scan implements [fpc.Reader].
func (s *Snapshot) Scan(prefix string, visit func(string, []byte) error) error {
	return scan(s.db, stateKey(prefix+s.from), after(stateKey(prefix)), func(key, value []byte) error {
		return visit(string(key[len(prefixState):]), value)
	})
}
