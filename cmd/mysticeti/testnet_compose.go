package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/testnet/compose"
)

// defaultComposeDir is not that of a process cluster, whose homes differ.
const defaultComposeDir = "mysticeti-compose"

func newTestnetCompose() *cobra.Command {
	var flags testnetFlags
	var options compose.Options
	var out output
	cmd := &cobra.Command{
		Use: "compose", Short: "Write a directory in which \"docker compose up\" runs a network", Args: noArgs,
		Long: "Compose writes compose.yaml, a home for each node, and an image's content. Nothing needs to be pulled.\n" +
			"Run again, it keeps the network, replaces the image's binary, and prints the addresses.",
		Example: "  mysticeti testnet compose --dir net --validators 7\n  cd net && docker compose up",
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if options.Layout, err = flags.layout(cmd); err != nil {
				return err
			}
			if options.Binary == "" {
				if options.Binary, err = os.Executable(); err != nil {
					return fmt.Errorf("%w: give --binary", err)
				}
			}
			network, err := compose.Generate(flags.dir, options)
			if err != nil {
				return err
			}
			return printComposed(cmd, &out, network)
		},
	}
	flags.register(cmd)
	flags.dir, cmd.Flag("dir").DefValue = defaultComposeDir, defaultComposeDir
	cmd.Flags().IntVar(&options.Followers, "followers", 0, "number of followers, which come after the validators")
	cmd.Flags().StringVar(&options.Binary, "binary", "", "the Linux build of mysticeti for the image, a `file` (default: this one)")
	out.register(cmd)
	return cmd
}

// composed is what "testnet compose" prints.
type composed struct {
	Network string         `json:"network"`
	Project string         `json:"project"`
	Nodes   []composedNode `json:"nodes"`
}

type composedNode struct {
	Name    string `json:"name"`
	Role    string `json:"role"`
	API     string `json:"api"`
	Address string `json:"address"`
}

func printComposed(cmd *cobra.Command, out *output, network *compose.Network) error {
	result := composed{Network: network.Genesis.ID().String(), Project: network.Project}
	rows := []row{{"network " + result.Network}}
	for i, n := range network.Nodes {
		node := composedNode{n.Name, "follower", n.API(), n.Address()}
		if i < len(network.Genesis.Validators) {
			node.Role = "validator"
		}
		result.Nodes, rows = append(result.Nodes, node), append(rows, row{node.Name, node.Role, node.API, node.Address})
	}
	if err := out.print(cmd, result, rows...); err != nil || out.json {
		return err
	}
	command, err := compose.Command(cmd.Context())
	if err != nil {
		command = []string{"docker", "compose"} // The directory may be for later.
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "\nStart it in %s:  %s up --build\nThen attach:  mysticeti watch %s\n",
		oneLine(network.Dir), strings.Join(command, " "), network.Nodes[len(network.Nodes)-1].Address())
	return nil
}
