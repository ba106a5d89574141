package tracker

import (
	"context"
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
)

// The reasons for which a submission is refused as a whole, besides the pool's.
var (
	ErrInvalid      = errors.New("invalid transaction")
	ErrNotValidator = errors.New("this node is not a validator in this epoch: submit to one that is")
)

// Submit verifies signed transactions as one batch, pools those that are not
// final yet, and returns a watch on all. With an error none is accepted.
func (t *Tracker) Submit(ctx context.Context, want client.Stage, txs []block.Tx) (*Watch, error) {
	if err := t.await(ctx); err != nil {
		return nil, err
	}
	t.mu.Lock()
	err := t.canTake(len(txs)) // before the signatures, which are the cost
	t.mu.Unlock()
	if err != nil {
		return nil, err
	}
	fpc.Inspect(t.cfg.Machine, txs)
	digests := make([]block.Digest, len(txs))
	for i, tx := range txs {
		switch err := tx.Intent.Err; {
		case err != nil && len(txs) > 1:
			return nil, fmt.Errorf("%w %d of the batch: %w", ErrInvalid, i, err)
		case err != nil:
			return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
		}
		digests[i] = tx.Intent.ID
	}
	w, err := t.Watch(ctx, want, digests...)
	if err != nil {
		return nil, err
	}
	if err := t.accept(w, txs); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (t *Tracker) canTake(count int) error {
	if _, member := t.committee.Author(t.cfg.Self); !member {
		return ErrNotValidator
	}
	if len(t.entries)+count > maxEntries {
		return pool.ErrFull
	}
	return nil
}

// accept holds the lock across Enqueue, so that no notice overtakes it. It goes
// by the stored epoch, not the core's: a transaction is called expired only once
// every checkpoint that could hold it is visible.
func (t *Tracker) accept(w *Watch, txs []block.Tx) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.canTake(0); err != nil {
		return err
	}
	// One that is only executed goes in too: its origin may be gone by the revert.
	fresh, epoch := make([]block.Tx, 0, len(txs)), t.committee.Epoch()
	for i, e := range w.entries {
		if !e.Final() && fpc.CheckEpoch(txs[i].Intent, epoch) == nil {
			fresh = append(fresh, txs[i])
		}
	}
	if err := t.cfg.Enqueue(fresh); err != nil {
		return err
	}
	for i, e := range w.entries {
		if e.Final() {
			continue
		}
		if err := fpc.CheckEpoch(txs[i].Intent, epoch); err != nil {
			t.drop(e, err)
			continue
		}
		if e.ours, e.lastEpoch, e.Err = true, txs[i].Intent.LastEpoch, nil; e.Result == nil {
			t.move(e, client.Pending)
		}
	}
	return nil
}
