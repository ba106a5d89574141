package experiment

import (
	"context"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

const confirmPatience = 2 * time.Minute

// confirm checks that what a load counted is in the commits of every node.
//
// Data was counted from the commits of the node that it was sent to. A commit's
// digest covers all earlier commits and their transactions, so one equal digest
// at the highest tip proves the rest. Transfers were counted when a node called
// them final, so they are counted again in the checkpoints.
func confirm(ctx context.Context, nodes []*cluster.Node, workload bench.Workload, counted int64) error {
	ctx, cancel := context.WithTimeout(ctx, confirmPatience)
	defer cancel()
	var tip block.Index
	if workload == bench.Transfer {
		var err error
		if tip, err = countTransfers(ctx, nodes[0], counted); err != nil {
			return err
		}
	}
	for _, n := range nodes {
		status, err := n.Status(ctx)
		if err != nil {
			return err
		}
		tip = max(tip, status.CommitIndex)
	}
	var want block.Digest
	for i, n := range nodes {
		for commit, err := range n.Client.Stream(ctx, tip, client.DataPrefix(0)) {
			if err != nil {
				return fmt.Errorf("%s did not reach commit %d: %w", n.Name(), tip, err)
			}
			if i > 0 && commit.Digest != want {
				return fmt.Errorf("%s and %s differ at commit %d", nodes[0].Name(), n.Name(), tip)
			}
			want = commit.Digest
			break
		}
	}
	return ctx.Err()
}

// countTransfers returns the commit by which that many coins have changed owner whole.
func countTransfers(ctx context.Context, n *cluster.Node, want int64) (block.Index, error) {
	var found int64
	for commit, err := range n.Client.Stream(ctx, 1, client.DataPrefix(0)) {
		if err != nil {
			break
		}
		for _, r := range commit.Results {
			if r.Failure == "" && len(r.Spent) == 1 && len(r.Outputs) == 1 {
				found++
			}
		}
		if found >= want {
			return commit.Index, nil
		}
	}
	return 0, fmt.Errorf("%d transfers were called final, but the checkpoints of %s hold only %d", want, n.Name(), found)
}
