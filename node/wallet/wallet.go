package wallet

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/failover"
)

// Config is a wallet's connection to the network and to its user.
type Config struct {
	// Nodes are tried in order. The first that answers decides the network.
	Nodes []Node
	// Note, if not nil, gets what the user must know besides the result, such
	// as the fate of an earlier, interrupted transaction.
	Note func(text string)
	// Reached, if not nil, gets each stage of the transaction that was asked
	// for, with the time since it was first sent.
	Reached func(stage client.Stage, after time.Duration)
}

// Wallet is a key in use on one network. It is not safe for concurrent use.
//
// After a request succeeds, show its receipt and then call [Wallet.Acknowledge].
// Until then the same request counts as a retry, and gets the same receipt.
// That does not help a caller that dies afterwards: [Wallet.Once] does.
type Wallet struct {
	cfg     Config
	key     ledger.Key
	network block.Digest
	nodes   failover.Ring[Node]

	lock        *os.File
	journalPath string
	journal     journal
	history     history
	// untold has the digest of the pending transaction, while the user awaits its answer.
	untold map[block.Digest]bool
	// shown is the outcome of the pending transaction, once a receipt has it.
	shown *line
	// id is that of the request under way.
	id string
	// offline is why the wallet could not be opened, if it is from [Recall].
	offline error
}

// Open locks a key file, waiting for whoever holds it, and reads its journal
// for the nodes' network. The caller must call [Wallet.Close].
func Open(ctx context.Context, path string, cfg Config) (*Wallet, error) {
	w, path, err := load(ctx, path, cfg)
	if err != nil {
		return nil, err
	}
	if w.lock, err = lock(ctx, path, func() { w.note("Waiting for another command that is using %s.", path) }); err != nil {
		return nil, err
	}
	if err := w.readFiles(); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (w *Wallet) readFiles() error {
	j, err := readJournal(w.journalPath)
	if err != nil {
		return err
	}
	w.adopt(j)
	w.history, err = readHistory(historyPath(w.journalPath))
	if err != nil {
		return err
	}
	return w.reconcile()
}

// load resolves links, so that every name of a key file has the same journal.
func load(ctx context.Context, path string, cfg Config) (w *Wallet, resolved string, err error) {
	w = &Wallet{cfg: cfg}
	if w.key, err = ReadKey(path); err != nil {
		return nil, "", err
	}
	if resolved, err = filepath.EvalSymlinks(path); err != nil {
		return nil, "", err
	}
	if err := w.connect(ctx); err != nil {
		return nil, "", err
	}
	w.journalPath = journalPath(resolved, w.key.Address(), w.network)
	return w, resolved, nil
}

// Close releases the lock. It writes nothing, so it is no safer than a kill.
func (w *Wallet) Close() { _ = w.lock.Close() }

// Acknowledge records that the user has seen the latest receipt.
func (w *Wallet) Acknowledge() error {
	if w.shown == nil {
		return nil
	}
	if err := w.remember(*w.shown); err != nil {
		return err
	}
	if status := w.shown.Result; status.Status == client.Checkpointed {
		return w.record(journal{Settled: max(w.journal.Settled, status.CommitIndex)})
	}
	told := *w.journal.Pending
	told.Told = true
	return w.record(journal{w.journal.Settled, &told})
}

// Balance is what an address owns in final state.
type Balance struct {
	Address block.Address `json:"address"`
	Balance uint64        `json:"balance"`
	Coins   int           `json:"coins"`
	// Unfinished describes an interrupted transaction, which may or may not have run.
	Unfinished string `json:"unfinished,omitempty"`
}

// ReadBalance takes no lock and sends nothing, so it works while a payment is stuck.
func ReadBalance(ctx context.Context, path string, cfg Config) (Balance, error) {
	w, _, err := load(ctx, path, cfg)
	if err != nil {
		return Balance{}, err
	}
	if w.journal, err = readJournal(w.journalPath); err != nil {
		return Balance{}, err
	}
	b := Balance{Address: w.key.Address()}
	if e := w.journal.Pending; e != nil && !e.Told {
		b.Unfinished = e.What
	}
	err = w.ask(ctx, func(ctx context.Context, node Node, status client.Status) error {
		coins, err := w.coinsAt(ctx, node, status)
		b.Balance, b.Coins = total(coins), len(coins)
		return err
	})
	return b, err
}

// Submit runs an operation that takes no coins, such as [ledger.Approve], and
// waits for its checkpoint. It cannot double-spend, so it needs no file.
func Submit(ctx context.Context, key ledger.Key, op ledger.Op, cfg Config) (Receipt, error) {
	w := &Wallet{cfg: cfg, key: key}
	if err := w.connect(ctx); err != nil {
		return Receipt{}, err
	}
	return w.run(ctx, request{what: "request", op: op})
}

func (w *Wallet) note(format string, args ...any) {
	if w.cfg.Note != nil {
		w.cfg.Note(fmt.Sprintf(format, args...))
	}
}
