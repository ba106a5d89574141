package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newRoot() *cobra.Command {
	root := group("mysticeti", "A Byzantine fault-tolerant network that orders transactions",
		newTestnet(), newJoin(), newInit(), newIdentity(), newGenesis(), newRun(), newWatch(),
		newSubmit(), newWallet(), newValidator(), newStatus(), newHealth(), newBench(), newRemote(), newSim(), newDAG(), newVersion())
	root.Example = "  mysticeti testnet up      # four validators on this machine\n  mysticeti submit hello    # in a second terminal"
	root.Version = buildVersion().Version
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w: see \"%s --help\"", err, cmd.CommandPath())
	})
	return root
}

// group returns a command that only holds others. Left to itself, cobra answers
// a misspelt subcommand with the help text and exit status 0.
func group(name, summary string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: summary, Args: noArgs, SuggestionsMinimumDistance: 2,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return fmt.Errorf("unknown command %q: did you mean \"%s %s\"?", args[0], cmd.CommandPath(), near[0])
	}
	return fmt.Errorf("unexpected argument %q: see \"%s --help\"", args[0], cmd.CommandPath())
}
