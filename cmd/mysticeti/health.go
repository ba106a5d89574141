package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
)

// newHealth is the health check of an image that has no shell and no curl.
func newHealth() *cobra.Command {
	var api apiFlags
	var out output
	cmd := &cobra.Command{
		Use: "health", Short: "Succeed if a node is caught up and committing, or else say why not", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return api.call(cmd.Context(), func(ctx context.Context, c *client.Client) error {
				if err := c.Ready(ctx); err != nil {
					return err
				}
				return out.print(cmd, map[string]bool{"ready": true}, row{"ready"})
			})
		},
	}
	api.register(cmd)
	out.register(cmd)
	return cmd
}
