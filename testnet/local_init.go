package testnet

import (
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

func newTestnetInit(ui Console) *cobra.Command {
	var flags testnetFlags
	cmd := &cobra.Command{
		Use: "init", Short: "Write a home for each validator of a new network",
		RunE: func(cmd *cobra.Command, _ []string) error {
			layout, err := flags.layout(cmd)
			if err != nil {
				return err
			}
			homes, err := cluster.Init(flags.dir, layout)
			if err != nil {
				return err
			}
			return printHomes(cmd, ui, homes)
		},
	}
	flags.register(cmd)
	return cmd
}
