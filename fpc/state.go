package fpc

import (
	"errors"
	"slices"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// ErrNotFound is what a [Reader] returns for a key that it does not hold.
var ErrNotFound = errors.New("not stored")

// Reader is a sorted store of keys and values.
type Reader interface {
	Get(key string) ([]byte, error)
	// Scan visits the keys that start with prefix, in order. A value need last
	// only during its visit.
	Scan(prefix string, visit func(key string, value []byte) error) error
}

// Entry sets a key. A nil Value deletes it.
type Entry struct {
	Key   string
	Value []byte
}

// State is the store as the core sees it: the disk, behind the writes that have
// not reached it yet. A failed read is remembered, for [State.Err], and until
// then looks like a missing key; nothing may leave the core before that check.
type State struct {
	disk    Reader
	pending map[string]pendingValue
	batches [][]Entry // drained and not yet stored, oldest first
	open    []Entry
	stored  uint64 // the number of batches stored
	objects objectCache
	err     error
}

type pendingValue struct {
	value []byte
	batch uint64
}

// NewState returns a state with no pending writes.
func NewState(disk Reader) *State { return &State{disk: disk, pending: map[string]pendingValue{}} }

// Err returns the first read that failed.
func (s *State) Err() error { return s.err }

func (s *State) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// Put sets a key, or deletes it if value is nil.
func (s *State) Put(key string, value []byte) {
	if id, ok := strings.CutPrefix(key, prefixObject); ok && len(id) == len(block.Digest{}) {
		s.objects.forget(block.Digest([]byte(id)))
	}
	s.open = append(s.open, Entry{key, value})
	s.pending[key] = pendingValue{value, s.stored + uint64(len(s.batches))}
}

// Drain returns the writes since the last call. If there are any, the caller
// must store them and then call Stored.
func (s *State) Drain() []Entry {
	entries := s.open
	if s.open = nil; len(entries) > 0 {
		s.batches = append(s.batches, entries)
	}
	return entries
}

// Stored notes that the disk now shows the oldest drained batch.
func (s *State) Stored() {
	for _, e := range s.batches[0] {
		if s.pending[e.Key].batch == s.stored {
			delete(s.pending, e.Key)
		}
	}
	s.batches[0], s.batches = nil, s.batches[1:]
	s.stored++
}

// Pending returns the number of keys that wait for the disk.
func (s *State) Pending() int { return len(s.pending) }

// Get implements [Reader].
func (s *State) Get(key string) ([]byte, error) {
	if p, ok := s.pending[key]; ok && p.value == nil {
		return nil, ErrNotFound
	} else if ok {
		return p.value, nil
	}
	value, err := s.disk.Get(key)
	if err != nil && !errors.Is(err, ErrNotFound) {
		s.fail(err)
	}
	return value, err
}

func (s *State) has(key string) bool {
	_, err := s.Get(key)
	return err == nil
}

// Scan implements [Reader]. The visitor may write, but does not see those writes.
func (s *State) Scan(prefix string, visit func(string, []byte) error) error {
	var newer []Entry
	for key, p := range s.pending {
		if strings.HasPrefix(key, prefix) {
			newer = append(newer, Entry{key, p.value})
		}
	}
	slices.SortFunc(newer, func(a, b Entry) int { return strings.Compare(a.Key, b.Key) })
	next := func() error {
		e := newer[0]
		if newer = newer[1:]; e.Value == nil {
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

// clear deletes the keys that start with prefix.
func (s *State) clear(prefix string) {
	_ = s.Scan(prefix, func(key string, _ []byte) error { // Err has any failure
		s.Put(key, nil)
		return nil
	})
}
