package tracker

import (
	"context"
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// await waits for the first Apply.
func (t *Tracker) await(ctx context.Context) error {
	select {
	case <-t.started:
		return nil
	case <-t.closed:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// read keeps the store open for a function.
func (t *Tracker) read(use func() error) error {
	t.reading.RLock()
	defer t.reading.RUnlock()
	select {
	case <-t.closed:
		return ErrClosed
	default:
		return use()
	}
}

// loadCheckpointed brings watched entries up to what the store holds. It reads
// each checkpoint once, however many of the transactions are in it.
func (t *Tracker) loadCheckpointed(ctx context.Context, txs []block.Digest) error {
	return t.read(func() error {
		commits := map[block.Index]struct{}{}
		err := t.cfg.Store.Sieve(func(disk fpc.Reader) error {
			for _, tx := range txs {
				if at, err := fpc.ReadReceipt(disk, tx); err == nil {
					commits[at] = struct{}{}
				} else if !errors.Is(err, fpc.ErrNotFound) {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		for at := range commits {
			if err := t.loadCheckpoint(ctx, at); err != nil && !errors.Is(err, fpc.ErrNotFound) { // or it is being pruned
				return fmt.Errorf("the checkpoint of commit %d: %w", at, err)
			}
		}
		return nil
	})
}

func (t *Tracker) loadCheckpoint(ctx context.Context, at block.Index) error {
	select {
	case t.loading <- struct{}{}:
		defer func() { <-t.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	commit, err := t.cfg.Store.Commit(at)
	if err != nil {
		return err
	}
	results, err := fpc.ReadResults(t.cfg.Store, commit.Record)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, r := range results {
		if e := t.entries[r.Tx]; e != nil {
			t.checkpoint(e, r, at)
		}
	}
	return nil
}
