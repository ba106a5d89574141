package wallet

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	// lifetime is for how many more epochs a transaction is valid. It is well
	// below fpc.MaxEpochsAhead, so that a node that lags accepts it too.
	lifetime block.Epoch = 16
	// maxCoins leaves one input for a shared object.
	maxCoins = block.MaxInputs - 1
	// preparation describes a merge that only makes way for a request.
	preparation = "merge of small coins"
)

// ErrNothingToDo is the error for a merge of fewer than two coins, and for
// [Wallet.Finish] with nothing unfinished.
var ErrNothingToDo = errors.New("nothing to do")

// Receipt is a transaction that is final, and did not fail.
type Receipt struct {
	client.TxStatus
	// Resumed is set if an earlier run signed it, and this one signed nothing.
	Resumed bool
}

// request is what the user asked for.
type request struct {
	what string
	op   ledger.Op
	// pick chooses the inputs among all coins. It is nil if there are none.
	pick func(coins []block.Object) ([]block.Object, error)
}

// CheckAmount refuses an amount that no network could pay.
func CheckAmount(amount uint64) error {
	if amount == 0 || amount > genesis.MaxSupply {
		return fmt.Errorf("the amount is %d: give 1 to %d", amount, uint64(genesis.MaxSupply))
	}
	return nil
}

// Send pays an amount to an address, on the fast path.
func (w *Wallet) Send(ctx context.Context, to block.Address, amount uint64) (Receipt, error) {
	if w.isSeed(to.String()) {
		return Receipt{}, errOwnSeed
	}
	if err := checkAddress(to); err != nil {
		return Receipt{}, err
	}
	op := ledger.Split{Payments: []ledger.Payment{{To: to, Amount: amount}}}
	return w.pay(ctx, fmt.Sprintf("payment of %d to %s", amount, to), op, amount)
}

// Deposit pays an amount into the shared pot. Nothing takes coins out again.
func (w *Wallet) Deposit(ctx context.Context, amount uint64) (Receipt, error) {
	return w.pay(ctx, fmt.Sprintf("deposit of %d", amount), ledger.Deposit{Amount: amount}, amount)
}

func (w *Wallet) pay(ctx context.Context, what string, op ledger.Op, amount uint64) (Receipt, error) {
	if err := CheckAmount(amount); err != nil {
		return Receipt{}, err
	}
	return w.run(ctx, request{what, op, func(coins []block.Object) ([]block.Object, error) { return cover(coins, amount) }})
}

// Draw asks the faucet for a coin.
func (w *Wallet) Draw(ctx context.Context, amount uint64) (Receipt, error) {
	if err := CheckAmount(amount); err != nil {
		return Receipt{}, err
	}
	return w.run(ctx, request{what: fmt.Sprintf("request for %d from the faucet", amount), op: ledger.Draw{Amount: amount}})
}

// Count adds one to the shared counter.
func (w *Wallet) Count(ctx context.Context) (Receipt, error) {
	return w.run(ctx, request{what: "increment of the counter", op: ledger.Increment{}})
}

// Merge joins all coins into one.
func (w *Wallet) Merge(ctx context.Context) (Receipt, error) {
	return w.run(ctx, request{"merge of all coins", ledger.Merge{}, func(coins []block.Object) ([]block.Object, error) {
		if len(coins) < 2 {
			return nil, fmt.Errorf("%w: the wallet has fewer than two coins", ErrNothingToDo)
		}
		return coins, nil
	}})
}

func (w *Wallet) run(ctx context.Context, r request) (Receipt, error) {
	if l, found := w.earlier(r); found {
		return w.repeat(ctx, r, l)
	}
	if w.offline != nil {
		return Receipt{}, w.offline
	}
	for {
		if err := w.clear(ctx); err != nil {
			return Receipt{}, err
		}
		last, err := w.signNext(ctx, r)
		if err != nil {
			return Receipt{}, err
		}
		if last {
			return w.conclude(ctx, false)
		}
	}
}

// signNext puts the request in the journal or, if that has too many inputs, a
// merge that must come first.
func (w *Wallet) signNext(ctx context.Context, r request) (last bool, err error) {
	coins, now, err := w.survey(ctx, r.pick != nil)
	if err != nil {
		return false, fmt.Errorf("the %s was not signed: %w", r.what, err)
	}
	if r.pick != nil {
		if coins, err = r.pick(coins); err != nil {
			return false, err
		}
	}
	e := &entry{What: r.what, Epoch: now.Epoch, Commit: now.CommitIndex, ID: w.id}
	tx := ledger.Tx{Network: w.network, LastEpoch: now.Epoch + lifetime, Nonce: rand.Uint64(), Op: r.op}
	last = len(coins) <= maxCoins
	if !last {
		w.note("The %s needs %d coins, so %d are merged first.", r.what, len(coins), maxCoins)
		coins, tx.Op = coins[:maxCoins], ledger.Merge{}
		e.What, e.ID, e.Told = preparation, "", true
	}
	for _, c := range coins {
		tx.Coins = append(tx.Coins, c.Input)
	}
	e.Bytes = tx.Sign(w.key).Bytes
	return last, w.save(e)
}

// save stores a transaction before it is sent. Once the journal has it, the next
// command would send it, so a failure from then on leaves its outcome open.
func (w *Wallet) save(e *entry) error {
	l, _ := w.history.of(e)
	err := w.record(journal{w.journal.Settled, e})
	if err == nil {
		err = w.remember(l)
	} else if stored, unread := readJournal(w.journalPath); unread == nil && stored.Pending == nil {
		return err
	}
	if err == nil || e.Told {
		return err
	}
	return w.unfinished(l, err)
}
