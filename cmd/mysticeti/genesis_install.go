package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
)

func newGenesisInstall() *cobra.Command {
	var dir homeFlag
	var network pinFlag
	var out output
	cmd := &cobra.Command{
		Use: "install FILE IDENTITY...", Short: "Put a genesis and the founders' addresses into a home",
		Example: "  mysticeti genesis install genesis.json *.id",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return misuse("give the genesis file, and then the founders' identities")
			}
			g, err := home.ReadGenesis(args[0])
			if err != nil {
				return err
			}
			if network.id != nil && *network.id != g.ID() {
				return fmt.Errorf("%s is of network %s, and --network is %s: get the file again", args[0], g.ID(), *network.id)
			}
			h, err := dir.open(home.Read)
			if err != nil {
				return err
			}
			c, err := review(g, h)
			if err != nil {
				return err
			}
			founders, err := readPeers(args[1:]...)
			if err != nil {
				return err
			}
			var peers []string
			for _, i := range founders {
				if i.ID != h.ID() {
					peers = append(peers, i.Addresses...)
				}
			}
			if err := h.Install(g, peers); err != nil {
				return err
			}
			if len(h.Config.P2P.Bootstrap) == 0 && len(g.Validators) > 1 {
				c.Warnings = append(c.Warnings, "the node knows no peer, and can only wait to be dialled: install again with the founders' identities")
			}
			return out.print(cmd, c, c.rows()...)
		},
	}
	dir.register(cmd)
	network.register(cmd)
	out.register(cmd)
	return cmd
}
