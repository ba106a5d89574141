package fpc

import (
	"errors"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

// ErrNotFound is what a [Reader] returns for a key that it does not hold.
//
// Deprecated: This is internal to a node. Embed package node instead.
var ErrNotFound = kv.ErrNotFound

// Reader is a sorted store of keys and values.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Reader interface {
	Get(key string) ([]byte, error)
	// Scan visits the keys that start with prefix, in order. A value need last
	// only during its visit.
	Scan(prefix string, visit func(key string, value []byte) error) error
}

// Entry sets a key. A nil Value deletes it.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Entry struct {
	Key   string
	Value []byte
}

// State is the store as the core sees it: the disk, behind the writes that have
// not reached it yet. A failed read is remembered, for [State.Err], and until
// then looks like a missing key; nothing may leave the core before that check.
//
// Deprecated: This is internal to a node. Embed package node instead.
type State struct {
	disk Reader
	// unstored is the writes that the disk does not show yet, oldest first.
	unstored []Entry
	batches  []int  // the lengths of its drained parts
	drained  int    // their sum
	stored   uint64 // the number of writes before it
	// pending finds the first indexed of them by key. Most writes reach the disk
	// before anything is read, so only a read adds to it.
	pending map[string]uint64 // the number of the key's last write
	indexed int
	objects objectCache
	err     error
}

// NewState returns a state with no pending writes.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NewState(disk Reader) *State { return &State{disk: disk, pending: map[string]uint64{}} }

// Err returns the first read that failed.
func (s *State) Err() error { return s.err }

func (s *State) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// Put sets a key, or deletes it if value is nil.
func (s *State) Put(key string, value []byte) {
	if id, ok := strings.CutPrefix(key, kv.PrefixObject); ok && len(id) == len(block.Digest{}) {
		s.objects.forget(block.Digest([]byte(id)))
	}
	s.unstored = append(s.unstored, Entry{key, value})
}

// Drain returns the writes since the last call. If there are any, the caller
// must store them and then call Stored, and must not change them.
func (s *State) Drain() []Entry {
	entries := slices.Clip(s.unstored[s.drained:])
	if len(entries) == 0 {
		return nil
	}
	s.batches, s.drained = append(s.batches, len(entries)), len(s.unstored)
	return entries
}

// Stored notes that the disk now shows the oldest drained batch.
func (s *State) Stored() {
	n := s.batches[0]
	for i, e := range s.unstored[:min(n, s.indexed)] {
		if s.pending[e.Key] == s.stored+uint64(i) {
			delete(s.pending, e.Key)
		}
	}
	s.batches, s.unstored = s.batches[1:], s.unstored[n:]
	s.drained -= n
	s.indexed = max(s.indexed-n, 0)
	s.stored += uint64(n)
	if len(s.unstored) == 0 {
		s.unstored = nil // or the array would keep the values alive
	}
}

// Pending returns the number of writes that wait for the disk.
func (s *State) Pending() int { return len(s.unstored) }

func (s *State) index() {
	for ; s.indexed < len(s.unstored); s.indexed++ {
		s.pending[s.unstored[s.indexed].Key] = s.stored + uint64(s.indexed)
	}
}

// Get implements [Reader].
func (s *State) Get(key string) ([]byte, error) {
	s.index()
	if write, ok := s.pending[key]; ok {
		if value := s.unstored[write-s.stored].Value; value != nil {
			return value, nil
		}
		return nil, ErrNotFound
	}
	value, err := s.disk.Get(key)
	if err != nil && !errors.Is(err, ErrNotFound) {
		s.fail(err)
	}
	return value, err
}

// Scan implements [Reader]. The visitor may write, but does not see those writes.
func (s *State) Scan(prefix string, visit func(string, []byte) error) error {
	var newer []Entry
	s.index()
	for key, write := range s.pending {
		if strings.HasPrefix(key, prefix) {
			newer = append(newer, s.unstored[write-s.stored])
		}
	}
	slices.SortFunc(newer, func(a, b Entry) int { return strings.Compare(a.Key, b.Key) })
	next := func() error {
		e := newer[0]
		newer = newer[1:]
		if e.Value == nil {
			return nil
		}
		return visit(e.Key, e.Value)
	}
	err := s.disk.Scan(prefix, func(key string, value []byte) error {
		for len(newer) > 0 && newer[0].Key <= key {
			replaced := newer[0].Key == key
			if err := next(); err != nil || replaced {
				return err
			}
		}
		return visit(key, value)
	})
	for err == nil && len(newer) > 0 {
		err = next()
	}
	if err != nil {
		s.fail(err)
	}
	return err
}

// executed reports whether a checkpoint holds a transaction.
func (s *State) executed(tx block.Digest) bool { return kv.Has(s, kv.ReceiptKey(tx)) }
