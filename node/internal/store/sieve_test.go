package store

import (
	"errors"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func TestSieveFindsExactKeysAtEveryLevelInAnyOrder(t *testing.T) {
	s := open(t, vfs.NewMem())
	put := func(key string, value []byte) {
		must(t, s.Write(replica.Batch{State: []replica.Entry{{Key: key, Value: value}}}))
	}
	put("low", []byte("1"))
	put("gone", []byte("2"))
	must(t, s.db.ds.DB.Compact(t.Context(), []byte{0}, []byte{0xFF}, false))
	put("flushed", []byte("3"))
	put("gone", nil)
	must(t, s.db.ds.DB.Flush())
	put("new", []byte("4"))
	must(t, s.Sieve(func(r fpc.Reader) error {
		for _, c := range [][2]string{{"new", "4"}, {"lo"}, {"low", "1"}, {"lower"}, {"gone"}, {"flushed", "3"}, {""}, {"low", "1"}} {
			if got, err := r.Get(c[0]); string(got) != c[1] || errors.Is(err, fpc.ErrNotFound) != (c[1] == "") {
				t.Errorf("%q: got %q, %v", c[0], got, err)
			}
		}
		return nil
	}))
}
