package main

import (
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet"
)

func newTestnetInit() *cobra.Command {
	var flags testnetFlags
	cmd := &cobra.Command{
		Use: "init", Short: "Write a home for each validator of a new network", Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			layout, err := flags.layout(cmd)
			if err != nil {
				return err
			}
			homes, err := testnet.Init(flags.dir, layout)
			if err != nil {
				return err
			}
			return printHomes(cmd.OutOrStdout(), homes)
		},
	}
	flags.register(cmd)
	return cmd
}
