package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// spent is the result of a wallet command that signs.
type spent struct {
	Digest block.Digest `json:"digest,omitzero"`
	// Status is "final" even with a checkpoint, so that a script sees one value.
	Status      client.Stage `json:"status"`
	CommitIndex block.Index  `json:"commit_index,omitzero"`
	Resumed     bool         `json:"resumed"`
	Counter     uint64       `json:"counter,omitzero"`
	Pot         uint64       `json:"pot,omitzero"`
	ID          string       `json:"id,omitempty"`
	// Latest is set if nothing was signed, so that this does not read as if nothing ever was.
	Latest *wallet.Record `json:"latest,omitempty"`
}

// unchanged is the status when there was nothing to sign.
const unchanged client.Stage = "unchanged"

type spend func(context.Context, *wallet.Wallet) (wallet.Receipt, error)

func (f *walletFlags) spend(cmd *cobra.Command, do spend) error {
	return f.nodes.call(cmd.Context(), func(ctx context.Context, n nodes) error {
		cfg := n.config(cmd)
		cfg.Reached = func(stage client.Stage, after time.Duration) {
			fmt.Fprintf(cmd.ErrOrStderr(), "%-12s %7.1f ms\n", stage, after.Seconds()*1000)
		}
		w, err := wallet.Open(ctx, f.path, cfg)
		if err != nil {
			w, err = wallet.Recall(f.path, err)
		}
		if err != nil {
			return err
		}
		defer w.Close()
		receipt, err := f.request(ctx, w, do)
		if errors.Is(err, wallet.ErrNothingToDo) {
			return f.printUnchanged(cmd, w, err)
		} else if err != nil {
			return err
		}
		if err := f.printReceipt(cmd, receipt); err != nil {
			err = fmt.Errorf("transaction %s is final, but its receipt could not be printed: %w", receipt.Digest, err)
			return failure{error: err, code: codeUnreported, digest: receipt.Digest}
		}
		// The transaction stands, so this must not look like its failure.
		if err := w.Acknowledge(); err != nil {
			cfg.Note(fmt.Sprintf("The next command will report this transaction again: %v.", err))
		}
		return nil
	})
}

func (f *walletFlags) request(ctx context.Context, w *wallet.Wallet, do spend) (wallet.Receipt, error) {
	if f.id == "" {
		return do(ctx, w)
	}
	return w.Once(string(f.id), func() (wallet.Receipt, error) { return do(ctx, w) })
}

// signing is [walletFlags.command] for one that makes a request.
func (f *walletFlags) signing(name, summary string, run func(*cobra.Command) error) *cobra.Command {
	cmd := f.command(name, summary, run)
	cmd.Flags().Var(&f.id, "id", "sign at most once for this key, such as an order's number; a repeat prints the same receipt")
	return cmd
}

func (f *walletFlags) printUnchanged(cmd *cobra.Command, w *wallet.Wallet, why error) error {
	s, rows := spent{Status: unchanged}, []row{{why}}
	if r, found := w.Latest(); found {
		s.Latest, rows = &r, append(rows, row{fmt.Sprintf("the latest is the %s, transaction %s, which is %s", r.What, r.Digest, r.Status)})
	}
	return f.out.print(cmd, s, rows...)
}

func (f *walletFlags) printReceipt(cmd *cobra.Command, r wallet.Receipt) error {
	s := spent{Digest: r.Digest, Status: client.Final, CommitIndex: r.CommitIndex, Resumed: r.Resumed, ID: string(f.id)}
	rows := []row{{"digest", s.Digest}, {"status", s.Status}}
	if s.CommitIndex != 0 {
		rows = append(rows, row{"commit", s.CommitIndex})
	}
	for _, o := range r.Outputs {
		switch o.ID {
		case ledger.CounterID():
			s.Counter, rows = ledger.Value(o), append(rows, row{"counter", ledger.Value(o)})
		case ledger.PotID():
			s.Pot, rows = ledger.Value(o), append(rows, row{"pot", ledger.Value(o)})
		}
	}
	return f.out.print(cmd, s, rows...)
}

func newWalletSend() *cobra.Command {
	var f walletFlags
	var to string
	var amount amountFlag
	cmd := f.signing("send", "Pay an address on the fast path, and wait until that is final", func(cmd *cobra.Command) error {
		if to == "" {
			return misuse("give --to, the recipient's address")
		}
		address, err := wallet.ParseAddress(to)
		if err != nil {
			return misuse("--to: %w", err)
		}
		if err := amount.check(cmd); err != nil {
			return err
		}
		return f.spend(cmd, func(ctx context.Context, w *wallet.Wallet) (wallet.Receipt, error) {
			return w.Send(ctx, address, uint64(amount))
		})
	})
	cmd.Flags().StringVar(&to, "to", "", "the recipient's `address`")
	amount.register(cmd)
	return cmd
}

func newWalletFaucet() *cobra.Command {
	return spendAmount("faucet", "Take coins from the faucet", (*wallet.Wallet).Draw)
}

func newWalletDeposit() *cobra.Command {
	return spendAmount("deposit", "Pay into the shared pot, for good: a mixed transaction", (*wallet.Wallet).Deposit)
}

func newWalletMerge() *cobra.Command {
	return spendPlain("merge", "Join all coins into one", (*wallet.Wallet).Merge)
}

func newWalletCount() *cobra.Command {
	return spendPlain("count", "Add one to the shared counter, through consensus", (*wallet.Wallet).Count)
}

func newWalletFinish() *cobra.Command {
	var f walletFlags
	return f.command("finish", "Complete an interrupted transaction, ask every node about unknown outcomes, and sign nothing new", func(cmd *cobra.Command) error {
		return f.spend(cmd, func(ctx context.Context, w *wallet.Wallet) (wallet.Receipt, error) { return w.Finish(ctx) })
	})
}

func spendPlain(name, summary string, do func(*wallet.Wallet, context.Context) (wallet.Receipt, error)) *cobra.Command {
	var f walletFlags
	return f.signing(name, summary, func(cmd *cobra.Command) error {
		return f.spend(cmd, func(ctx context.Context, w *wallet.Wallet) (wallet.Receipt, error) { return do(w, ctx) })
	})
}

func spendAmount(name, summary string, do func(*wallet.Wallet, context.Context, uint64) (wallet.Receipt, error)) *cobra.Command {
	var f walletFlags
	var amount amountFlag
	cmd := f.signing(name, summary, func(cmd *cobra.Command) error {
		if err := amount.check(cmd); err != nil {
			return err
		}
		return f.spend(cmd, func(ctx context.Context, w *wallet.Wallet) (wallet.Receipt, error) { return do(w, ctx, uint64(amount)) })
	})
	amount.register(cmd)
	return cmd
}
