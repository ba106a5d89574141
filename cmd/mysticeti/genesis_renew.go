package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
)

func newGenesisRenew() *cobra.Command {
	var path string
	var out output
	cmd := &cobra.Command{
		Use: "renew FILE", Short: "Copy a genesis under a new network ID, to reset a network",
		Long: "Renew writes the same founders, parameters and accounts with the present time, which gives a new network ID.\n" +
			"Nodes, light clients and wallets that are left over from the old network cannot harm the new one.",
		Example: "  mysticeti genesis renew ~/.mysticeti/genesis.json --out renewed.json",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return misuse("give one genesis file")
			}
			g, err := home.ReadGenesis(args[0])
			if err != nil {
				return err
			}
			now := time.Now().UTC().Truncate(time.Millisecond)
			if now.Equal(g.Time.Truncate(time.Millisecond)) { // as on a clock that stands still
				now = now.Add(time.Millisecond)
			}
			g.Time = now
			r, err := review(g, nil)
			if err != nil {
				return err
			}
			if err := home.WriteGenesis(path, g); err != nil {
				return err
			}
			return out.print(cmd, r, append([]row{{"file", path}}, r.rows()...)...)
		},
	}
	cmd.Flags().StringVarP(&path, "out", "o", home.GenesisFile, "the `file` to write, which must not exist")
	out.register(cmd)
	return cmd
}
