package main

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// receiptList is what "wallet receipts" prints.
type receiptList struct {
	Receipts []wallet.Record `json:"receipts"`
}

func newWalletReceipts() *cobra.Command {
	var f walletFlags
	cmd := f.command("receipts", "List what a wallet has signed, and how it fared, without asking a node", func(cmd *cobra.Command) error {
		records, err := wallet.Receipts(f.path)
		if err != nil {
			return err
		}
		records = slices.DeleteFunc(records, func(r wallet.Record) bool { return f.id != "" && r.ID != string(f.id) })
		return f.out.print(cmd, receiptList{records}, recordRows(records...)...)
	})
	cmd.SuggestFor = []string{"list", "history"}
	cmd.Flags().Var(&f.id, "id", "list only the request with this key")
	return cmd
}

func recordRows(records ...wallet.Record) []row {
	if len(records) == 0 {
		return []row{{"no receipts"}}
	}
	rows := []row{{"time", "network", "status", "id", "digest", "what"}}
	for _, r := range records {
		rows = append(rows, row{r.Time.Format(time.RFC3339), r.Network.String()[:8], r.Status, r.ID, r.Digest, r.What})
	}
	return rows
}

func newWalletDismiss() *cobra.Command {
	var f walletFlags
	var text string
	cmd := f.command("dismiss", "Stop asking about a transaction whose outcome is unknown", func(cmd *cobra.Command) error {
		digest, err := block.ParseDigest(textfile.Bare(text))
		if err != nil {
			return misuse("give --digest, as \"mysticeti wallet receipts\" prints it")
		}
		return f.nodes.call(cmd.Context(), func(ctx context.Context, n nodes) error {
			w, err := wallet.Open(ctx, f.path, n.config(cmd))
			if err != nil {
				return err
			}
			defer w.Close()
			record, err := w.Dismiss(digest)
			if err != nil {
				return err
			}
			return f.out.print(cmd, record, recordRows(record)...)
		})
	})
	cmd.Flags().StringVar(&text, "digest", "", "the transaction's `digest`")
	return cmd
}

// idFlag is the key of a request. An empty one is refused, since it is most
// likely a script's unset variable, and would protect nothing.
type idFlag string

func (i *idFlag) Set(text string) error {
	*i = idFlag(text)
	return wallet.CheckID(text)
}

func (i *idFlag) String() string { return string(*i) }

func (*idFlag) Type() string { return "KEY" }
