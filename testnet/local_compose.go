package testnet

import (
	"embed"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/compose"
)

// defaultComposeDir is not that of a process cluster, whose homes differ.
const defaultComposeDir = "mysticeti-compose"

//go:embed compose/monitoring/prometheus.yml compose/monitoring/alerts.yml compose/monitoring/grafana-*
var monitoring embed.FS

func newTestnetCompose(ui Console) *cobra.Command {
	var flags testnetFlags
	options := compose.Options{Monitoring: monitoring}
	cmd := &cobra.Command{
		Use: "compose", Short: "Write a directory in which \"docker compose up\" runs a network",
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
			return printComposed(cmd, ui, network)
		},
	}
	flags.register(cmd)
	flags.dir, cmd.Flag("dir").DefValue = defaultComposeDir, defaultComposeDir
	cmd.Flags().IntVar(&options.Followers, "followers", 0, "number of followers, which come after the validators")
	cmd.Flags().StringVar(&options.Binary, "binary", "", "the Linux build of mysticeti for the image, a `file` (default: this one)")
	ui.OfferJSON(cmd)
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

func printComposed(cmd *cobra.Command, ui Console, network *compose.Network) error {
	result := composed{Network: network.Genesis.ID().String(), Project: network.Project}
	rows := []row{{"network " + result.Network}}
	for i, n := range network.Nodes {
		node := composedNode{n.Name, client.RoleFollower, n.API(), n.Address()}
		if i < len(network.Genesis.Validators) {
			node.Role = client.RoleValidator
		}
		result.Nodes, rows = append(result.Nodes, node), append(rows, row{node.Name, node.Role, node.API, node.Address})
	}
	if err := ui.Print(cmd, result, rows...); err != nil || cmd.Flag("json").Value.String() == "true" {
		return err
	}
	command, err := compose.Command(cmd.Context())
	if err != nil {
		command = []string{"docker", "compose"} // The directory may be for later.
	}
	ui.Note(fmt.Sprintf("Start it in %s:  %s up --build", network.Dir, strings.Join(command, " ")))
	ui.Note("Then attach:  mysticeti watch " + network.Nodes[len(network.Nodes)-1].Address())
	return nil
}
