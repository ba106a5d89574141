package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/fork"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// ErrFunds is the error for a payment above the balance.
var ErrFunds = errors.New("not enough coins")

// coinsAt returns our coins, largest first, unless the node may not know that
// we have spent some.
func (w *Wallet) coinsAt(ctx context.Context, node Node, status client.Status) ([]block.Object, error) {
	if status.CommitIndex < w.journal.Settled {
		return nil, fmt.Errorf("the node is at commit %d, and this wallet has seen commit %d: ask another node; %s, so delete %s and move %s away",
			status.CommitIndex, w.journal.Settled, fork.Cause, w.journalPath, filepath.Base(historyPath(w.journalPath)))
	}
	coins, err := node.Objects(ctx, w.key.Address())
	slices.SortStableFunc(coins, func(a, b block.Object) int { return cmp.Compare(ledger.Value(b), ledger.Value(a)) })
	return coins, err
}

// survey returns the coins, if they are wanted, and a node's status once they were final.
func (w *Wallet) survey(ctx context.Context, wanted bool) (coins []block.Object, now client.Status, err error) {
	err = w.ask(ctx, func(ctx context.Context, node Node, status client.Status) (err error) {
		if !status.Ready {
			return errors.New("the node is not caught up and committing: check that a quorum of validators is up")
		}
		if wanted {
			if coins, err = w.coinsAt(ctx, node, status); err != nil {
				return err
			}
			// The epoch may have changed while the coins were read.
			status, err = node.Status(ctx)
		}
		now = status
		return err
	})
	return coins, now, err
}

// cover returns the fewest coins that are worth an amount.
func cover(coins []block.Object, amount uint64) ([]block.Object, error) {
	var sum uint64
	for i, c := range coins {
		sum += ledger.Value(c)
		if sum >= amount {
			return coins[:i+1], nil
		}
	}
	return nil, fmt.Errorf("%w: the balance is %d, and %d is needed: lower the amount, or use \"mysticeti wallet faucet\"", ErrFunds, sum, amount)
}

func total(coins []block.Object) (sum uint64) {
	for _, c := range coins {
		sum += ledger.Value(c)
	}
	return sum
}
