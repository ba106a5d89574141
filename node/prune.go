package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// runPruner deletes old epochs, and whatever a crash or a snapshot left behind.
func (n *Node) runPruner() error {
	var swept block.Index
	return n.every(func() error {
		last, err := n.lastExpired()
		if last != nil {
			err = n.store.Retire(last)
		}
		if earliest := n.store.Earliest(); err == nil && earliest > swept {
			swept, err = earliest, n.store.Sweep(n.ctx)
			n.log.Debug("pruned", "earliest_index", earliest)
		}
		if err != nil {
			return fmt.Errorf("pruning the data directory: %w", err)
		}
		return nil
	})
}

// lastExpired returns the last record of the latest epoch that may go, or nil.
// The latest epoch that has ended stays, so that whoever takes the older of our
// two snapshots can go on from it.
func (n *Node) lastExpired() (*block.Record, error) {
	storage := n.home.Config.Storage
	newest, err := n.store.LastEpochEnd()
	if storage.Archive || errors.Is(err, replica.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	first, err := n.store.CertificateFrom(n.store.Earliest())
	if errors.Is(err, replica.ErrNotFound) {
		return nil, nil // nothing has followed a snapshot yet
	} else if err != nil {
		return nil, err
	}
	cutoff := n.view.Load().Tip.Timestamp.Time().Add(-time.Duration(storage.Retention))
	var expired *block.Record
	for epoch := first.Record().Epoch; epoch < newest.Record().Epoch; epoch++ {
		end, err := n.store.EpochEnd(epoch)
		if err != nil {
			return nil, err
		}
		last := end.Record()
		if last.Timestamp.Time().After(cutoff) || n.opts.App != nil && uint64(last.Index) > n.applied.Load() {
			break
		}
		expired = last
	}
	return expired, nil
}
