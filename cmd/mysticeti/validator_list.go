package main

import (
	"context"
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/governance"
)

func changeRows(c governance.Change) []row {
	effect := fmt.Sprintf("%s has stake %d", c.ID, c.Stake)
	if c.Stake == 0 {
		effect = fmt.Sprintf("%s is out of the committee", c.ID)
	}
	if c.InForce {
		return []row{{fmt.Sprintf("Nothing to do: %s already.", effect)}}
	}
	if c.Decided {
		return []row{{fmt.Sprintf("Decided: %s from epoch %d.", effect, c.FromEpoch)}}
	}
	return []row{
		{fmt.Sprintf("Proposed: %s from the epoch after the deciding vote.", effect)},
		{fmt.Sprintf("Validators with %d more stake must run: mysticeti validator approve %s --stake %d --home H", c.Missing, c.ID, c.Stake)},
	}
}

func newValidatorList() *cobra.Command {
	var flags nodeFlags
	var out output
	cmd := &cobra.Command{
		Use: "list", Short: "Show the committee, the next one, and open proposals", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.call(cmd.Context(), func(ctx context.Context, n nodes) error {
				r, err := governance.Read(ctx, n)
				if err != nil {
					return err
				}
				return out.print(cmd, r, rosterRows(r)...)
			})
		},
	}
	flags.register(cmd)
	out.register(cmd)
	return cmd
}

func rosterRows(r governance.Roster) []row {
	now, next := stakes(r.Members), stakes(r.Next)
	rows := []row{{"validator", fmt.Sprintf("stake in epoch %d", r.Epoch), fmt.Sprintf("in epoch %d", r.Epoch+1)}}
	for _, m := range r.Members {
		rows = append(rows, row{m.ID, m.Stake, next[m.ID]})
	}
	for _, m := range r.Next {
		if now[m.ID] == 0 {
			rows = append(rows, row{m.ID, 0, m.Stake})
		}
	}
	rows = append(rows, row{}, row{fmt.Sprintf("A quorum is stake %d. Open proposals: %d.", r.Quorum, len(r.Proposals))})
	for _, c := range r.Proposals {
		rows = append(rows, changeRows(c)...)
	}
	return rows
}

func stakes(members []block.Member) map[peer.ID]block.Stake {
	byID := map[peer.ID]block.Stake{}
	for _, m := range members {
		byID[m.ID] = m.Stake
	}
	return byID
}
