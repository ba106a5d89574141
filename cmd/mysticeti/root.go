package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet"
)

func newRoot() *cobra.Command {
	root := group("mysticeti", "A Byzantine fault-tolerant network that orders transactions",
		newJoin(), newInit(), newIdentity(), newGenesis(), newRun(), newWatch(),
		newSubmit(), newWallet(), newValidator(), newStatus(), newHealth(), newDoctor(), newInspect(), newDAG(), newVersion())
	root.SetErr(stderr)
	root.AddCommand(testnet.Commands(console{newProgress(root.ErrOrStderr())})...)
	root.InitDefaultCompletionCmd()
	refuseStrayArguments(root)
	completeValues(root)
	root.Example = "  mysticeti testnet up      # four validators on this machine\n  mysticeti submit hello    # in a second terminal"
	root.Version = buildVersion().Version
	root.PersistentPreRunE = expandHomes
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w: see \"%s --help\"", err, cmd.CommandPath())
	})
	return root
}

// group returns a command that only holds others.
func group(name, summary string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: summary}
	cmd.AddCommand(commands...)
	return cmd
}

// refuseStrayArguments makes each command of a tree take no arguments, unless
// its usage line begins with some. Left to itself, cobra answers a misspelt
// subcommand with the help text and exit status 0.
func refuseStrayArguments(cmd *cobra.Command) {
	cmd.SuggestionsMinimumDistance = 2
	if _, usage, _ := strings.Cut(cmd.Use, " "); cmd.HasSubCommands() || cmd.Args == nil && (usage == "" || usage[0] == '-') {
		cmd.Args = noArgs
	}
	if !cmd.Runnable() {
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, sub := range cmd.Commands() {
		refuseStrayArguments(sub)
	}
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
