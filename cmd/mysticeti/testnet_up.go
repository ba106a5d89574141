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
)

const summaryInterval = time.Second

func newTestnetUp() *cobra.Command {
	var flags testnetFlags
	cmd := &cobra.Command{
		Use: "up", Short: "Run a process for each validator until Ctrl-C, making the network if needed", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			layout, err := flags.layout(cmd)
			if err != nil {
				return err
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
			cluster, err := testnet.Start(self, homes)
			if err != nil {
				return err
			}
			return cmp.Or(watchCluster(cmd.Context(), cmd.ErrOrStderr(), cluster), cluster.Stop())
		},
	}
	flags.register(cmd)
	return cmd
}

// watchCluster reports on a cluster until ctx ends. Once the network is up, it
// outlives the loss of some nodes: that is what people run it to see.
func watchCluster(ctx context.Context, w io.Writer, cluster *testnet.Cluster) error {
	if err := cluster.WaitReady(ctx); ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	try := "mysticeti submit hello"
	if api := cluster.Nodes[0].API(); api != testnet.DefaultAPI() {
		try += " --api " + api
	}
	fmt.Fprintf(w, "Ready. Try \"%s\". Each home has a node.log. Ctrl-C stops all.\n", try)

	live := newProgress(w)
	defer live.close()
	reported := map[*testnet.Node]bool{}
	for {
		summary := cluster.Summary(ctx)
		if ctx.Err() != nil {
			return nil
		}
		for _, n := range cluster.Nodes {
			if err := n.Err(); err != nil && !reported[n] {
				reported[n] = true
				live.note(err.Error())
			}
		}
		if summary.Running == 0 {
			return errors.New("every node has ended: see node.log in each home")
		}
		live.update(summary.String())
		select {
		case <-ctx.Done():
		case <-time.After(summaryInterval):
		}
	}
}
