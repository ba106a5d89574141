package testnet

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/compose"
)

const testnetStatusTimeout = 2 * time.Second

// openNetwork returns the running network in a directory.
func openNetwork(ctx context.Context, dir string) (cluster.Network, error) {
	if _, err := os.Stat(filepath.Join(dir, "compose.yaml")); err == nil {
		c, err := compose.Open(dir)
		return cluster.Network{Controller: c, Dir: dir}, err
	}
	c, err := cluster.Dial(ctx, dir)
	return cluster.Network{Controller: c, Dir: dir}, err
}

// onNetwork gives a command --dir, and has it act on the network that runs there.
func onNetwork(cmd *cobra.Command, act func(ctx context.Context, net cluster.Network, args []string) error) *cobra.Command {
	dir := cmd.Flags().String("dir", cluster.DefaultDir, "`directory` of a running \"testnet up\", or of a Compose network")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		net, err := openNetwork(cmd.Context(), *dir)
		if err != nil {
			return err
		}
		return act(cmd.Context(), net, args)
	}
	return cmd
}

func oneTestnetArg(example string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("give one argument, as in \"%s %s\"", cmd.CommandPath(), example)
		}
		return nil
	}
}

// findNode takes a node's number or name.
func findNode(nodes []cluster.NodeInfo, text string) (int, error) {
	text = strings.TrimSpace(text)
	for i, n := range nodes {
		if text == n.Name || text == strconv.Itoa(i) {
			return i, nil
		}
	}
	return 0, fmt.Errorf("there is no node %.40q: give 0 to %d, or a name from \"mysticeti testnet status\"", text, len(nodes)-1)
}

type nodeStep func(cluster.Network, context.Context, int) error

func newTestnetNodeCommands(ui Console) []*cobra.Command {
	return []*cobra.Command{
		newTestnetVerb(ui, "stop", "stopped", "Shut a node down cleanly", cluster.Network.Stop),
		newTestnetVerb(ui, "kill", "killed", "End a node as kill -9 does", cluster.Network.Kill),
		newTestnetVerb(ui, "pause", "paused", "Freeze a node, with its connections open", cluster.Network.Pause),
		newTestnetVerb(ui, "resume", "resumed", "Let a paused node go on", cluster.Network.Resume),
		newTestnetVerb(ui, "start", "started", "Start a stopped node", cluster.Network.Start),
		newTestnetVerb(ui, "restart", "restarted", "Stop a node and start it again", cluster.Network.Stop, cluster.Network.Start),
		newTestnetVerb(ui, "wipe", "stopped and wiped", "Stop a node and delete its data, keeping its key and settings", cluster.Network.Wipe),
	}
}

func newTestnetVerb(ui Console, verb, done, summary string, steps ...nodeStep) *cobra.Command {
	cmd := &cobra.Command{Use: verb + " NODE", Short: summary, Args: oneTestnetArg("2")}
	return onNetwork(cmd, func(ctx context.Context, net cluster.Network, args []string) error {
		nodes, err := net.Nodes(ctx)
		if err != nil {
			return err
		}
		i, err := findNode(nodes, args[0])
		if err != nil {
			return err
		}
		for _, step := range steps {
			if err := step(net, ctx, i); err != nil {
				return err
			}
		}
		return ui.Print(cmd, nil, row{done + " " + nodes[i].Name})
	})
}

func newTestnetAdd(ui Console) *cobra.Command {
	cmd := &cobra.Command{Use: "add", Short: "Add a follower to a running network"}
	ui.OfferJSON(cmd)
	return onNetwork(cmd, func(ctx context.Context, net cluster.Network, _ []string) error {
		n, err := net.Add(ctx)
		if err != nil {
			return err
		}
		return ui.Print(cmd, n, row{"added " + n.Name, n.API, n.ID})
	})
}

// nodeState is a line of "testnet status". Status and Faults are the node's own word.
type nodeState struct {
	cluster.NodeInfo
	Status *client.Status `json:"status,omitempty"`
	Faults client.Faults  `json:"faults"`
}

func newTestnetStatus(ui Console) *cobra.Command {
	cmd := &cobra.Command{Use: "status [NODE]", Short: "Show the nodes of a running network, and their faults", Args: cobra.MaximumNArgs(1)}
	ui.OfferJSON(cmd)
	return onNetwork(cmd, func(ctx context.Context, net cluster.Network, args []string) error {
		nodes, err := net.Nodes(ctx)
		if err != nil {
			return err
		}
		if len(args) == 1 {
			i, err := findNode(nodes, args[0])
			if err != nil {
				return err
			}
			nodes = nodes[i : i+1]
		}
		states := make([]nodeState, len(nodes))
		var all sync.WaitGroup
		for i, n := range nodes {
			all.Go(func() { states[i] = askNodeState(ctx, n) })
		}
		all.Wait()
		rows := []row{{"node", "state", "api", "role", "ready", "epoch", "commit", "peers", "blocked", "delayed"}}
		for _, n := range states {
			r := row{n.Name, n.State, n.API}
			if s := n.Status; s != nil {
				r = append(r, s.Role, s.Ready, s.Epoch, s.CommitIndex, s.Peers, len(n.Faults.Blocked), len(n.Faults.Delays))
			} else {
				r = append(r, slices.Repeat(row{"-"}, len(rows[0])-len(r))...)
			}
			rows = append(rows, r)
		}
		return ui.Print(cmd, states, rows...)
	})
}

func askNodeState(ctx context.Context, n cluster.NodeInfo) nodeState {
	state := nodeState{NodeInfo: n}
	c, err := client.New(n.API)
	if err != nil || n.State != cluster.StateRunning {
		return state
	}
	defer c.Close()
	ctx, cancel := context.WithTimeout(ctx, testnetStatusTimeout)
	defer cancel()
	if s, err := c.Status(ctx); err == nil {
		state.Status = &s
		state.Faults, _ = c.Faults(ctx) // a node without the hook has none
	}
	return state
}
