package store

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func TestBlocksAreScannedInOrderWithinTheirEpoch(t *testing.T) {
	s := open(t, vfs.NewMem())
	// Round 47 ends in a slash, and 255 and 256 differ in two bytes.
	batches := []replica.Batch{batchOf(t, 1, 256, large), batchOf(t, 1, 47, small), batchOf(t, 1, 255, small), batchOf(t, 1, 2, large), batchOf(t, 0, 300, small), batchOf(t, 2, 50, small)}
	must(t, s.Write(batches...))
	for _, b := range batches {
		checkHolds(t, s, b)
	}
	if got, err := rounds(s, committee(t, 1), 2); err != nil || !slices.Equal(got, []block.Round{47, 255, 256}) {
		t.Errorf("got rounds %v, %v", got, err)
	}
	_, noBlock := s.Block(0, batches[0].Blocks[0].Ref)
	_, noCommit := s.Delivery(3)
	if !errors.Is(noBlock, replica.ErrNotFound) || !errors.Is(noCommit, replica.ErrNotFound) {
		t.Errorf("a missing block gives %v, and a missing commit %v", noBlock, noCommit)
	}
}

func TestStateIsAppliedInOrder(t *testing.T) {
	s := open(t, vfs.NewMem())
	var batch replica.Batch
	for _, key := range []string{"a/2", "a/\xff", "a/gone", "a/1/", "a0", "a"} {
		batch.State = append(batch.State, replica.Entry{Key: key, Value: []byte("old")})
	}
	must(t, s.Write(batch, replica.Batch{State: []replica.Entry{{Key: "a/gone"}, {Key: "a/2"}, {Key: "a/2", Value: []byte("new")}}}))
	var got []string
	must(t, s.Scan("a/", func(key string, value []byte) error { got = append(got, key+"="+string(value)); return nil }))
	if want := []string{"a/1/=old", "a/2=new", "a/\xff=old"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := s.Get("a/gone"); !errors.Is(err, replica.ErrNotFound) {
		t.Errorf("a deleted key gives %v", err)
	}
}

func TestCertificateLookups(t *testing.T) {
	s := open(t, vfs.NewMem())
	for _, round := range []block.Round{5, 255, 256} {
		b := batchOf(t, 0, round, small)
		b.Certificates = []*block.Certificate{{Records: []*block.Record{b.Commits[0].Record}}}
		must(t, s.Write(b))
	}
	index := func(c *block.Certificate, err error) block.Index {
		if errors.Is(err, replica.ErrNotFound) {
			return 0
		}
		must(t, err)
		return c.Record().Index
	}
	for _, want := range []struct{ at, upTo, from block.Index }{
		{0, 0, 5}, {4, 0, 5}, {5, 5, 5}, {6, 5, 255}, {255, 255, 255}, {256, 256, 256}, {257, 256, 0}, {math.MaxUint64, 256, 0},
	} {
		if upTo, from := index(s.CertificateUpTo(want.at)), index(s.CertificateFrom(want.at)); upTo != want.upTo || from != want.from {
			t.Errorf("got up to %d and from %d, want %+v", upTo, from, want)
		}
	}
}
