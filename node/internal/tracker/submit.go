package tracker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// ErrInvalid refuses a submission as a whole.
var ErrInvalid = errors.New("invalid transaction")

// errPruned is for a transaction that only the replay set remembers. To call it
// checkpointed, with no failure, would pass for success.
var errPruned = fmt.Errorf("the transaction has run, but %w, so this node cannot tell whether it failed: ask an archive node", client.ErrPruned)

// Submit verifies signed transactions as one batch, pools those that are not
// final yet, and returns a watch on all. With an error none is accepted.
func (t *Tracker) Submit(ctx context.Context, want client.Stage, txs []block.Tx) (*Watch, error) {
	if err := t.await(ctx); err != nil {
		return nil, err
	}
	t.mu.Lock()
	_, member := t.committee.Author(t.cfg.Self)
	full := t.full(len(txs))
	t.mu.Unlock()
	if full { // before the signatures, which are the cost
		return nil, pool.ErrFull
	}
	fpc.Inspect(t.cfg.Machine, txs)
	digests, intents := make([]block.Digest, len(txs)), make([]*block.Intent, len(txs))
	for i, tx := range txs {
		switch err := tx.Intent.Err; {
		case err != nil && len(txs) > 1:
			return nil, fmt.Errorf("%w %d of the batch: %w", ErrInvalid, i, err)
		case err != nil:
			return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
		}
		digests[i], intents[i] = tx.Intent.ID, tx.Intent
	}
	w, err := t.Watch(ctx, want, digests...)
	if err != nil {
		return nil, err
	}
	// A validator checks the inputs when it proposes.
	verdicts, err := t.judge(intents, !member)
	if err == nil && slices.ContainsFunc(verdicts, func(v verdict) bool { return v.ran }) {
		err = t.loadCheckpointed(ctx, digests) // it may have run a moment ago, and have a result
	}
	if err == nil {
		err = t.accept(share.ClientOf(ctx), w, txs, verdicts, !member)
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// accept holds the lock across Enqueue, so that no notice overtakes it. It goes
// by the stored epoch, not the core's: a transaction is called expired only once
// every checkpoint that could hold it is visible.
func (t *Tracker) accept(from share.Client, w *Watch, txs []block.Tx, verdicts []verdict, follower bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.full(0) {
		return pool.ErrFull
	}
	// One that is only executed goes in too: its origin may be gone by the revert.
	fresh := make([]block.Tx, 0, len(txs))
	for i, e := range w.entries {
		v := &verdicts[i]
		if errors.Is(v.err, fpc.ErrNoInput) {
			v.err = nil // validators may know its parent already
		}
		v.err = cmp.Or(fpc.CheckEpoch(txs[i].Intent, t.committee.Epoch()), v.err)
		if !e.Final() && !v.ran && v.err == nil {
			fresh = append(fresh, txs[i])
		}
	}
	if err := t.cfg.Enqueue(from, fresh); err != nil {
		return err
	}
	due := time.Now().Add(reviewAfter)
	for i, e := range w.entries {
		switch v := verdicts[i]; {
		case e.Final():
		case v.ran:
			t.drop(e, errPruned)
		case v.err != nil:
			t.drop(e, v.err)
		default:
			if follower && e.Stage != client.Pending {
				t.forwarded = append(t.forwarded, forwarded{intent: txs[i].Intent, due: due})
			}
			e.ours, e.lastEpoch, e.Err = true, txs[i].Intent.LastEpoch, nil
			if e.Result == nil {
				t.move(e, client.Pending)
			}
		}
	}
	return nil
}

func (t *Tracker) full(more int) bool { return max(len(t.entries), len(t.forwarded))+more > maxEntries }
