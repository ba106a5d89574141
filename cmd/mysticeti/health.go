package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/doctor"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// newHealth is the health check of an image that has no shell and no curl.
func newHealth() *cobra.Command {
	var api apiFlags
	var dir string
	cmd := &cobra.Command{
		Use: "health", Short: "Succeed if a node is caught up and committing, or else say why not", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if dir != "" && !cmd.Flags().Changed("api") {
				h, err := home.Read(dir)
				if err != nil {
					return err
				}
				if err := h.Config.SetFromEnv(os.Environ()); err != nil {
					return err
				}
				api.url = doctor.LocalAPI(h.Config)
			}
			return api.call(cmd.Context(), func(ctx context.Context, c *client.Client) error {
				if err := c.Ready(ctx); err != nil {
					return err
				}
				_, err := fmt.Fprintln(cmd.OutOrStdout(), "ready")
				return err
			})
		},
	}
	api.register(cmd)
	cmd.Flags().StringVar(&dir, "home", "", "ask the node of this `directory`, unless --api is given")
	return cmd
}
