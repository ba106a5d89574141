package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

func newWallet() *cobra.Command {
	cmd := group("wallet", "Hold and spend coins",
		newWalletKey("new", "Make a key, and print its address", wallet.Create),
		newWalletKey("address", "Print a wallet's address", func(path string) (block.Address, error) {
			key, err := wallet.ReadKey(path)
			if err != nil {
				return block.Address{}, err
			}
			return key.Address(), nil
		}),
		newWalletBalance(), newWalletFaucet(), newWalletSend(), newWalletMerge(), newWalletDeposit(), newWalletCount(), newWalletFinish(),
		newWalletReceipts(), newWalletDismiss())
	cmd.Example = "  mysticeti wallet new --wallet alice.wallet\n  mysticeti wallet faucet --wallet alice.wallet --amount 100\n" +
		"  mysticeti wallet send --wallet alice.wallet --to ADDRESS --amount 30 --id order-17"
	return cmd
}

// walletFlags are those of every wallet command, so that a script can give all the same ones.
type walletFlags struct {
	path  string
	id    idFlag
	nodes nodeFlags
	out   output
}

func (f *walletFlags) command(name, summary string, run func(*cobra.Command) error) *cobra.Command {
	cmd := &cobra.Command{
		Use: name + " --wallet FILE", Short: summary, Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if f.path == "" {
				return misuse("give --wallet, the file that holds the key")
			}
			return run(cmd)
		},
	}
	cmd.Flags().StringVar(&f.path, "wallet", "", "the `file` that holds the key")
	f.nodes.register(cmd)
	f.out.register(cmd)
	return cmd
}

// newWalletKey returns a command that needs no node, and prints an address alone.
func newWalletKey(name, summary string, address func(path string) (block.Address, error)) *cobra.Command {
	var f walletFlags
	return f.command(name, summary, func(cmd *cobra.Command) error {
		a, err := address(f.path)
		if err != nil {
			return err
		}
		return f.out.print(cmd, map[string]block.Address{"address": a}, row{a})
	})
}

func newWalletBalance() *cobra.Command {
	var f walletFlags
	return f.command("balance", "Show what a wallet owns in final state", func(cmd *cobra.Command) error {
		return f.nodes.call(cmd.Context(), func(ctx context.Context, n nodes) error {
			cfg := n.config(cmd)
			b, err := wallet.ReadBalance(ctx, f.path, cfg)
			if err != nil {
				return err
			}
			if b.Unfinished != "" {
				cfg.Note(fmt.Sprintf("A %s is unfinished, and may or may not be counted here. \"mysticeti wallet finish\" completes it.", b.Unfinished))
			}
			return f.out.print(cmd, b, row{"address", b.Address}, row{"balance", b.Balance}, row{"coins", b.Coins})
		})
	})
}
