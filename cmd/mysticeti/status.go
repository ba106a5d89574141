package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
)

func newStatus() *cobra.Command {
	var api apiFlags
	var out output
	cmd := &cobra.Command{
		Use: "status", Short: "Show a node's identity and progress", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return api.call(cmd.Context(), func(ctx context.Context, c *client.Client) error {
				s, err := c.Status(ctx)
				if err != nil {
					return err
				}
				return out.print(cmd, s, statusRows(s)...)
			})
		},
	}
	api.register(cmd)
	out.register(cmd)
	return cmd
}

func statusRows(s client.Status) []row {
	rows := []row{
		{"network", s.Network}, {"peer ID", s.PeerID}, {"version", s.Version}, {"role", s.Role}, {"ready", s.Ready},
		{"epoch", s.Epoch}, {"round", s.Round}, {"commit", s.CommitIndex}, {"certified", s.CertifiedIndex},
		{"earliest", s.EarliestIndex}, {"peers", s.Peers},
	}
	if s.Syncing != "" {
		rows = append(rows, row{"syncing", fmt.Sprintf("%s, up to commit %d", s.Syncing, s.TargetIndex)})
	}
	if s.ClockWarning != "" {
		rows = append(rows, row{"clock", s.ClockWarning})
	}
	for _, address := range s.Addresses {
		rows = append(rows, row{"address", address})
	}
	for _, id := range s.Equivocators {
		rows = append(rows, row{"equivocator", id})
	}
	return rows
}
