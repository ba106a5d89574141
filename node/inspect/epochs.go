package inspect

import (
	"errors"
	"fmt"
	"iter"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// epoch is a committee that certificates prove from genesis on.
type epoch struct {
	committee *block.Committee
	opening   *block.Record // the record before its first
	last      *block.Record // nil in the current epoch
}

func (e epoch) pruned(disk *store.Store) bool { return e.last != nil && e.last.Index < disk.Earliest() }

// epochs yields every epoch, up to the current one or the first error.
func epochs(disk *store.Store, g *genesis.Genesis) iter.Seq2[epoch, error] {
	return func(yield func(epoch, error) bool) {
		e := epoch{opening: consensus.Origin(g.ID(), block.TimestampOf(g.Time))}
		var err error
		for e.committee, err = g.Committee(); err == nil; {
			e.last, err = lastRecord(disk, e.committee)
			if err != nil {
				err = fmt.Errorf("the last certificate of epoch %d: %w", e.committee.Epoch(), err)
				break
			}
			if !yield(e, nil) || e.last == nil {
				return
			}
			e.opening = e.last
			e.committee, err = block.CommitteeAfter(g.ID(), e.last)
		}
		yield(epoch{}, err)
	}
}

func lastRecord(disk *store.Store, c *block.Committee) (*block.Record, error) {
	cert, err := disk.EpochEnd(c.Epoch())
	if errors.Is(err, replica.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if cert.Record().End == nil {
		return nil, fmt.Errorf("commit %d ends no epoch", cert.Record().Index)
	}
	return cert.Record(), c.VerifyCertificate(cert)
}
