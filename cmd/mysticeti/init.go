package main

import (
	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
)

func newInit() *cobra.Command {
	var dir homeFlag
	var flags settingFlags
	var out output
	cmd := &cobra.Command{
		Use: "init", Short: "Make a key and settings for a founder of a new network", Args: noArgs,
		Example: "  mysticeti init --announce /dns4/alice.example.org/tcp/26700\n  mysticeti identity > alice.id",
		RunE: func(cmd *cobra.Command, _ []string) error {
			config, err := flags.apply(home.DefaultConfig())
			if err != nil {
				return err
			}
			h, err := dir.open(func(dir string) (*home.Home, error) { return home.Init(dir, config, home.NewSeed()) })
			if err != nil {
				return err
			}
			cmd.PrintErrln("Back up " + home.KeyFile + ". Next, hand the output of \"mysticeti identity\" to whoever assembles genesis.")
			return out.print(cmd, map[string]string{"home": h.Dir, "peer_id": h.ID().String()}, row{"home", h.Dir}, row{"peer ID", h.ID()})
		},
	}
	dir.register(cmd)
	flags.register(cmd)
	out.register(cmd)
	return cmd
}
