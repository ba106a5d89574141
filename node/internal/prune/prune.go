package prune

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// interval is how often the pruner looks for work.
const interval = 500 * time.Millisecond

// Pruner applies a node's retention. Set its fields, and call Run once.
type Pruner struct {
	Storage home.Storage
	Store   *store.Reader
	Deleter *store.Pruner
	View    func() *replica.View
	// Applied returns the application's last commit. It is nil if there is no application.
	Applied func() block.Index
	Log     *slog.Logger
}

// Run deletes old epochs, and whatever a crash or a snapshot left behind, until ctx ends.
func (p *Pruner) Run(ctx context.Context) error {
	var swept block.Index
	err := wait.Until(ctx, interval, func() (done bool, _ error) {
		last, err := p.LastExpired()
		if last != nil {
			err = p.Deleter.Retire(last)
		}
		if earliest := p.Store.Earliest(); err == nil && earliest > swept {
			swept, err = earliest, p.Deleter.Sweep(ctx)
			p.Log.Debug("pruned", "earliest_index", earliest)
		}
		return false, err
	})
	if ctx.Err() != nil {
		return nil
	}
	return fmt.Errorf("pruning the data directory: %w", err)
}

// LastExpired returns the last record of the latest epoch that may go, or nil.
// The latest epoch that has ended stays, so that whoever takes the older of our
// two snapshots can go on from it.
func (p *Pruner) LastExpired() (*block.Record, error) {
	newest, err := p.Store.LastEpochEnd()
	if p.Storage.Archive || errors.Is(err, replica.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	first, err := p.Store.CertificateFrom(p.Store.Earliest())
	if errors.Is(err, replica.ErrNotFound) {
		return nil, nil // nothing has followed a snapshot yet
	} else if err != nil {
		return nil, err
	}
	tip, retention := p.View().Tip, time.Duration(p.Storage.Retention)
	cutoff, exact := tip.Timestamp.Time().Add(-retention), false
	var expired *block.Record
	for epoch := first.Record().Epoch; epoch < newest.Record().Epoch; epoch++ {
		end, err := p.Store.EpochEnd(epoch)
		if err != nil {
			return nil, err
		}
		last := end.Record()
		// Leaps only move the cutoff back, so they are sought once there is something to lose.
		if !exact && !last.Timestamp.Time().After(cutoff) {
			cutoff, err = horizon(last, tip, retention, p.record)
			if errors.Is(err, replica.ErrNotFound) {
				return nil, nil // the view is ahead of the disk
			} else if err != nil {
				return nil, err
			}
			exact = true
		}
		if last.Timestamp.Time().After(cutoff) || p.Applied != nil && last.Index > p.Applied() {
			break
		}
		expired = last
	}
	return expired, nil
}

func (p *Pruner) record(i block.Index) (*block.Record, error) {
	c, err := p.Store.Commit(i)
	return c.Record, err
}
