package store

import (
	"bytes"
	"cmp"
	"errors"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/fpc"
)

// Sieve lends a reader for many keys, of which most are expected to be absent.
// [Reader.Get] expects a hit, and so reads the lowest level past its Bloom filter.
func (r *Reader) Sieve(use func(fpc.Reader) error) error {
	it, err := r.db.ds.DB.NewIter(&pebble.IterOptions{UseL6Filters: true})
	if err != nil {
		return err
	}
	return errors.Join(use(sieve{r, it}), it.Close())
}

type sieve struct {
	*Reader
	it *pebble.Iterator
}

func (s sieve) Get(name string) ([]byte, error) {
	// To the default comparer a prefix is the whole key.
	if !s.it.SeekPrefixGE(entryKey(name).Bytes()) {
		return nil, cmp.Or(s.db.fuse.err(), s.it.Error(), fpc.ErrNotFound)
	}
	value, err := s.it.ValueAndErr()
	return bytes.Clone(value), cmp.Or(s.db.fuse.err(), err)
}
