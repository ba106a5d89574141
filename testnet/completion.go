package testnet

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/experiment"
)

// completeValues tells the shell the workloads, the behaviours and the nodes, wherever a
// command of the tree takes one.
func completeValues(cmd *cobra.Command) {
	workloads := []string{string(bench.Data), string(bench.Transfer)}
	_ = cmd.RegisterFlagCompletionFunc("workload", cobra.FixedCompletions(workloads, cobra.ShellCompDirectiveNoFileComp)) // fails without the flag
	var behaviours []string
	for _, b := range experiment.Behaviours() {
		behaviours = append(behaviours, string(b))
	}
	_ = cmd.RegisterFlagCompletionFunc("behaviour", cobra.FixedCompletions(behaviours, cobra.ShellCompDirectiveNoFileComp)) // likewise
	if strings.Contains(cmd.Use, "NODE") {
		cmd.ValidArgsFunction = completeNodes
	}
	for _, sub := range cmd.Commands() {
		completeValues(sub)
	}
}

// completeNodes offers the nodes of the network in --dir, if one runs there.
func completeNodes(cmd *cobra.Command, args []string, typed string) (names []string, _ cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(cmd.Context(), testnetStatusTimeout)
	defer cancel()
	if net, err := openNetwork(ctx, cmd.Flag("dir").Value.String()); err == nil && len(args) == 0 {
		nodes, _ := net.Nodes(ctx)
		listed := typed[:strings.LastIndexByte(typed, ',')+1]
		for _, n := range nodes {
			names = append(names, cobra.CompletionWithDesc(listed+n.Name, n.State))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
