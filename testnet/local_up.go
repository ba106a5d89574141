package testnet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const summaryInterval = time.Second

func newTestnetUp(ui Console) *cobra.Command {
	var flags testnetFlags
	var readLatency func() (*sim.Matrix, error)
	cmd := &cobra.Command{
		Use: "up", Short: "Run a process for each validator until Ctrl-C, making the network if needed",
		RunE: func(cmd *cobra.Command, _ []string) error {
			layout, err := flags.layout(cmd)
			if err != nil {
				return err
			}
			latency, err := readLatency()
			if err != nil {
				return err
			}
			if _, err := cluster.Dial(cmd.Context(), flags.dir); err == nil {
				return fmt.Errorf("%s is in use by a network that runs already: stop that one, or choose another directory", flags.dir)
			}
			self, err := os.Executable()
			if err != nil {
				return err
			}
			homes, err := cluster.Open(flags.dir, layout)
			if err != nil {
				return err
			}
			if err := printHomes(cmd, ui, homes); err != nil {
				return err
			}
			processes, err := cluster.Launch(self, flags.dir, homes)
			if err != nil {
				return err
			}
			return cmp.Or(serveCluster(cmd.Context(), ui, processes, latency), processes.Cluster().Stop())
		},
	}
	flags.register(cmd)
	readLatency = registerLinkLatency(cmd)
	return cmd
}

// serveCluster waits for the network, and then takes orders until ctx ends.
func serveCluster(ctx context.Context, ui Console, processes *cluster.Processes, latency *sim.Matrix) error {
	running, net := processes.Cluster(), processes.Network()
	err := running.WaitReady(ctx)
	if err == nil && latency != nil {
		err = net.Delay(ctx, latency)
	}
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	stop, err := cluster.Serve(net.Dir, processes)
	if err != nil {
		return err
	}
	defer stop()
	try := "mysticeti submit hello"
	if api := running.Nodes[0].API(); api != cluster.DefaultAPI() {
		try += " --api " + api
	}
	ui.Note(fmt.Sprintf("Ready. Try \"%s\". Each home has a node.log. Ctrl-C stops all.", try))
	return watchCluster(ctx, ui, processes)
}

// watchCluster reports on a cluster until ctx ends. It outlives the loss of
// some nodes: that is what people run it to see.
func watchCluster(ctx context.Context, ui Console, processes *cluster.Processes) error {
	defer ui.Progress("")
	reported := map[*cluster.Node]bool{}
	for {
		running := processes.Cluster()
		summary := running.Summary(ctx)
		if ctx.Err() != nil {
			return nil
		}
		ended := 0 // by themselves
		for _, n := range running.Nodes {
			err := n.Err()
			if err != nil {
				ended++
				if !reported[n] {
					ui.Note(err.Error())
				}
			}
			reported[n] = err != nil
		}
		if ended == len(running.Nodes) {
			return errors.New("every node has ended: see node.log in each home")
		}
		ui.Progress(summary.String())
		_ = wait.For(ctx, summaryInterval) // The next turn sees the end of ctx.
	}
}
