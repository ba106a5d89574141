package testnet

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

func newTestnetPartition(ui Console) *cobra.Command {
	cmd := &cobra.Command{Use: "partition NODE,...", Short: "Cut some nodes off from the rest", Args: oneTestnetArg("0,1")}
	return onNetwork(cmd, func(ctx context.Context, net cluster.Network, args []string) error {
		nodes, err := net.Nodes(ctx)
		if err != nil {
			return err
		}
		var side []int
		var names []string
		for text := range strings.SplitSeq(args[0], ",") {
			i, err := findNode(nodes, text)
			if err != nil {
				return err
			}
			side, names = append(side, i), append(names, nodes[i].Name)
		}
		if err := net.Partition(ctx, side); err != nil {
			return err
		}
		return ui.Print(cmd, nil, row{"cut off " + strings.Join(names, ", ")})
	})
}

func newTestnetHeal(ui Console) *cobra.Command {
	cmd := &cobra.Command{Use: "heal", Short: "End the partition"}
	return onNetwork(cmd, func(ctx context.Context, net cluster.Network, _ []string) error {
		if err := net.Heal(ctx); err != nil {
			return err
		}
		return ui.Print(cmd, nil, row{"healed"})
	})
}

func newTestnetDelay(ui Console) *cobra.Command {
	var off bool
	cmd := &cobra.Command{Use: "delay", Short: "Give the links wide-area latencies, or take them away"}
	readLatency := registerLinkLatency(cmd)
	cmd.Flags().BoolVar(&off, "off", false, "end all delays")
	return onNetwork(cmd, func(ctx context.Context, net cluster.Network, _ []string) error {
		if off == cmd.Flags().Changed("latency") {
			return errors.New("give either --latency FILE or --off")
		}
		latency, err := readLatency()
		if err != nil {
			return err
		}
		if err := net.Delay(ctx, latency); err != nil {
			return err
		}
		done := "no link is delayed"
		if !off {
			done = fmt.Sprintf("delayed the links, over %d regions", len(latency.Regions))
		}
		return ui.Print(cmd, nil, row{done})
	})
}

// registerLinkLatency adds --latency, and returns what reads its matrix: nil without the flag.
func registerLinkLatency(cmd *cobra.Command) func() (*sim.Matrix, error) {
	path := cmd.Flags().String("latency", "", "CSV `file` of round trips between regions, in ms; node i is in region i")
	return func() (*sim.Matrix, error) {
		if !cmd.Flags().Changed("latency") {
			return nil, nil
		}
		m, err := readMatrix(*path)
		if err != nil {
			return nil, err
		}
		if err := cluster.CheckLatency(m); err != nil {
			return nil, fmt.Errorf("%s: %w", *path, err)
		}
		return m, nil
	}
}
