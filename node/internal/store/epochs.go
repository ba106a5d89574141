package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// EpochEnd returns an epoch's last certificate, which is kept for ever, or
// [replica.ErrNotFound] if the epoch has not ended here.
func (r *Reader) EpochEnd(epoch block.Epoch) (*block.Certificate, error) {
	return r.certificateAt(r.db.get(numbered(prefixEpoch, epoch)))
}

// LastEpochEnd returns the last certificate of the latest epoch that has ended.
func (r *Reader) LastEpochEnd() (*block.Certificate, error) {
	return r.certificateAt(r.db.last(prefixEpoch))
}

func (r *Reader) certificateAt(index []byte, err error) (*block.Certificate, error) {
	if err != nil {
		return nil, err
	}
	return r.certificate(r.db.get(append([]byte(prefixCertificate), index...)))
}

// Earliest returns the first commit that can be read. It starts an epoch, and
// the commits from it to the tip have no hole.
func (r *Reader) Earliest() block.Index { return r.earliest.get() }

// earliest is the first commit that can be read. Both the writer and the pruner
// raise it, and it never falls.
type earliest struct{ index atomic.Uint64 }

func (e *earliest) get() block.Index { return block.Index(e.index.Load()) }

func (e *earliest) load(db *database) error {
	e.index.Store(1)
	raw, err := db.last(prefixEarliest)
	switch {
	case errors.Is(err, replica.ErrNotFound):
		return nil
	case err != nil:
		return err
	case len(raw) != 8:
		return fmt.Errorf("the index of the earliest commit has %d bytes", len(raw))
	}
	e.index.Store(binary.BigEndian.Uint64(raw))
	return nil
}

// earliestEntry hides the commits up to a record. The highest such key counts,
// so the writer and the pruner need not take turns.
func earliestEntry(last *block.Record) (at, value []byte) {
	return numbered(prefixEarliest, last.Index+1), numbered("", last.Index+1)
}

func (e *earliest) raise(last *block.Record) {
	for {
		old := e.index.Load()
		if old > uint64(last.Index) || e.index.CompareAndSwap(old, uint64(last.Index)+1) {
			return
		}
	}
}
