package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet"
	"github.com/mysticeti-go/mysticeti/testnet/sim"
)

const summaryInterval = time.Second

func newTestnetUp() *cobra.Command {
	var flags testnetFlags
	var readLatency func() (*sim.Matrix, error)
	cmd := &cobra.Command{
		Use: "up", Short: "Run a process for each validator until Ctrl-C, making the network if needed", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			layout, err := flags.layout(cmd)
			if err != nil {
				return err
			}
			latency, err := readLatency()
			if err != nil {
				return err
			}
			if _, err := testnet.Dial(cmd.Context(), flags.dir); err == nil {
				return fmt.Errorf("%s is in use by a network that runs already: stop that one, or choose another directory", flags.dir)
			}
			self, err := os.Executable()
			if err != nil {
				return err
			}
			homes, err := testnet.Open(flags.dir, layout)
			if err != nil {
				return err
			}
			if err := printHomes(cmd.OutOrStdout(), homes); err != nil {
				return err
			}
			processes, err := testnet.Launch(self, flags.dir, homes)
			if err != nil {
				return err
			}
			return cmp.Or(serveCluster(cmd.Context(), cmd.ErrOrStderr(), processes, latency), processes.Cluster().Stop())
		},
	}
	flags.register(cmd)
	readLatency = registerLinkLatency(cmd)
	return cmd
}

// serveCluster waits for the network, and then takes orders until ctx ends.
func serveCluster(ctx context.Context, w io.Writer, processes *testnet.Processes, latency *sim.Matrix) error {
	cluster, net := processes.Cluster(), processes.Network()
	err := cluster.WaitReady(ctx)
	if err == nil && latency != nil {
		err = net.Delay(ctx, latency)
	}
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	stop, err := testnet.Serve(net.Dir, processes)
	if err != nil {
		return err
	}
	defer stop()
	try := "mysticeti submit hello"
	if api := cluster.Nodes[0].API(); api != testnet.DefaultAPI() {
		try += " --api " + api
	}
	fmt.Fprintf(w, "Ready. Try \"%s\". Each home has a node.log. Ctrl-C stops all.\n", try)
	return watchCluster(ctx, w, processes)
}

// watchCluster reports on a cluster until ctx ends. It outlives the loss of
// some nodes: that is what people run it to see.
func watchCluster(ctx context.Context, w io.Writer, processes *testnet.Processes) error {
	live := newProgress(w)
	defer live.close()
	reported := map[*testnet.Node]bool{}
	for {
		cluster := processes.Cluster()
		summary := cluster.Summary(ctx)
		if ctx.Err() != nil {
			return nil
		}
		ended := 0 // by themselves
		for _, n := range cluster.Nodes {
			err := n.Err()
			if err != nil {
				ended++
				if !reported[n] {
					live.note(err.Error())
				}
			}
			reported[n] = err != nil
		}
		if ended == len(cluster.Nodes) {
			return errors.New("every node has ended: see node.log in each home")
		}
		live.update(summary.String())
		select {
		case <-ctx.Done():
		case <-time.After(summaryInterval):
		}
	}
}
