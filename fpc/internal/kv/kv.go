// Package kv lays out what the fast path stores. Every key is made here, so
// this is the place to see which keys the state digest covers, which are mere
// indexes, and which last for one epoch only.
package kv

import "errors"

// ErrNotFound is what a [Store] returns for a key that it does not hold.
var ErrNotFound = errors.New("not stored")

// Store is a sorted store of keys and values. It remembers a read that fails,
// and its owner checks that before anything leaves the core. So a caller that
// cannot return an error may take a failed read for a missing key.
type Store interface {
	Get(key string) ([]byte, error)
	Scan(prefix string, visit func(key string, value []byte) error) error
	// Put sets a key, or deletes it if value is nil.
	Put(key string, value []byte)
}

// Has reports whether a key is set.
func Has(s Store, key string) bool {
	_, err := s.Get(key)
	return err == nil
}

// Clear deletes the keys that start with prefix.
func Clear(s Store, prefix string) {
	_ = s.Scan(prefix, func(key string, _ []byte) error { // the store remembers any failure
		s.Put(key, nil)
		return nil
	})
}
