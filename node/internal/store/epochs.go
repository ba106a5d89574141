package store

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// EpochEnd returns an epoch's last certificate, which is kept for ever, or
// [replica.ErrNotFound] if the epoch has not ended here.
func (s *Store) EpochEnd(epoch block.Epoch) (*block.Certificate, error) {
	return s.certificateAt(s.get(numbered(prefixEpoch, epoch)))
}

// LastEpochEnd returns the last certificate of the latest epoch that has ended.
func (s *Store) LastEpochEnd() (*block.Certificate, error) {
	return s.certificateAt(s.last(prefixEpoch))
}

func (s *Store) certificateAt(index []byte, err error) (*block.Certificate, error) {
	if err != nil {
		return nil, err
	}
	return s.certificate(s.get(append([]byte(prefixCertificate), index...)))
}

func (s *Store) last(prefix string) ([]byte, error) {
	return s.edge([]byte(prefix), after([]byte(prefix)), (*pebble.Iterator).Last)
}

// Earliest returns the first commit that can be read. It starts an epoch, and
// the commits from it to the tip have no hole.
func (s *Store) Earliest() block.Index { return block.Index(s.earliest.Load()) }

func (s *Store) loadEarliest() error {
	s.earliest.Store(1)
	raw, err := s.last(prefixEarliest)
	switch {
	case errors.Is(err, replica.ErrNotFound):
		return nil
	case err != nil:
		return err
	case len(raw) != 8:
		return fmt.Errorf("the index of the earliest commit has %d bytes", len(raw))
	}
	s.earliest.Store(binary.BigEndian.Uint64(raw))
	return nil
}

// earliestEntry hides the commits up to a record. The highest such key counts,
// so the writer and the pruner need not take turns.
func earliestEntry(last *block.Record) (at, value []byte) {
	return numbered(prefixEarliest, last.Index+1), numbered("", last.Index+1)
}

func (s *Store) raiseEarliest(last *block.Record) {
	for {
		old := s.earliest.Load()
		if old > uint64(last.Index) || s.earliest.CompareAndSwap(old, uint64(last.Index)+1) {
			return
		}
	}
}
