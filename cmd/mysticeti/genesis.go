package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

func newGenesis() *cobra.Command {
	return group("genesis", "Assemble, check and install the file that founds a network", newGenesisNew(), newGenesisRenew(), newGenesisCheck(), newGenesisInstall())
}

// founding is what the founders of a network choose.
type founding struct {
	name, faucet string
	epoch        time.Duration
	accounts     []string
}

func newGenesisNew() *cobra.Command {
	var f founding
	var path string
	var out output
	cmd := &cobra.Command{
		Use: "new IDENTITY[=STAKE]... --name NAME", Short: "Write a genesis from the founders' identities",
		Example: "  mysticeti genesis new --name demo alice.id=2 bob.id=2 carol.id=2 dave.id",
		RunE: func(cmd *cobra.Command, args []string) error {
			g, err := f.assemble(args)
			if err != nil {
				return err
			}
			r, err := review(g, nil)
			if err != nil {
				return err
			}
			if err := home.WriteGenesis(path, g); err != nil {
				return err
			}
			return out.print(cmd, r, append([]row{{"file", path}}, r.rows()...)...)
		},
	}
	cmd.Flags().StringVar(&f.name, "name", "", "the network's name")
	cmd.Flags().StringVarP(&path, "out", "o", home.GenesisFile, "the `file` to write, which must not exist")
	cmd.Flags().StringVar(&f.faucet, "faucet", "on", "`on` lets anyone take coins, and off leaves only the accounts")
	cmd.Flags().StringArrayVar(&f.accounts, "account", nil, "`ADDRESS=AMOUNT` of a coin that exists from the start; may be repeated")
	epoch := time.Duration(genesis.DefaultProtocol().EpochMillis) * time.Millisecond
	cmd.Flags().DurationVar(&f.epoch, "epoch-duration", epoch, "how long an epoch lasts; the committee changes between epochs")
	out.register(cmd)
	return cmd
}

func (f founding) assemble(founders []string) (*genesis.Genesis, error) {
	if len(founders) == 0 || len(founders) > block.MaxValidators || f.name == "" {
		return nil, misuse("give --name and 1 to %d founders, each as the output of \"mysticeti identity\" or a file that holds it", block.MaxValidators)
	}
	g := genesis.New(f.name, time.Now(), nil)
	g.Protocol.EpochMillis = uint64(max(f.epoch.Milliseconds(), 0))
	for _, arg := range founders {
		m, err := readFounder(arg)
		if err != nil {
			return nil, err
		}
		g.Validators = append(g.Validators, m)
	}
	switch strings.ToLower(f.faucet) {
	case "on", "true":
	case "off", "false":
		g.Ledger.Faucet = genesis.Faucet{}
	default:
		return nil, misuse("--faucet is on or off")
	}
	for _, arg := range f.accounts {
		text, number, _ := strings.Cut(arg, "=")
		address, err := wallet.ParseAddress(text)
		if err != nil {
			return nil, misuse("--account: %w", err)
		}
		var amount amountFlag
		if err := amount.Set(number); err != nil {
			return nil, misuse("--account %s has no amount: write ADDRESS=AMOUNT, in digits only", address)
		}
		g.Ledger.Accounts = append(g.Ledger.Accounts, genesis.Account{Address: address, Amount: uint64(amount)})
	}
	return g, g.Validate()
}

// readFounder reads IDENTITY or IDENTITY=STAKE.
func readFounder(arg string) (block.Member, error) {
	stake := amountFlag(1)
	if at := strings.LastIndexByte(arg, '='); at >= 0 && !strings.Contains(arg[at:], "/") {
		if err := stake.Set(arg[at+1:]); err != nil {
			return block.Member{}, fmt.Errorf("the stake in %.200q: %w", arg, err)
		}
		arg = arg[:at]
	}
	i, err := readIdentity(arg)
	return block.Member{ID: i.ID, Stake: block.Stake(stake)}, err
}
