package compose

import (
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// The states of a container that matter here. Docker has more, which all mean stopped.
const (
	absent  = ""
	running = "running"
	paused  = "paused"
)

// controller keeps no state: the directory and Docker have it all, so other
// processes may work on the same network.
type controller struct {
	dir    string
	adding sync.Mutex
}

// Open returns the controller of a directory that [Generate] wrote. It is safe
// for concurrent use on different nodes.
func Open(dir string) (cluster.Controller, error) {
	if _, err := Load(dir); err != nil {
		return nil, err
	}
	return &controller{dir: dir}, nil
}

// states returns Docker's word for each of the network's containers, by name.
func (w *Network) states(ctx context.Context) (map[string]string, error) {
	list, err := docker(ctx, "ps", "--all", "--filter", "name="+w.Project+"-", "--format", "{{.Names}} {{.State}}")
	states := make(map[string]string)
	for line := range strings.Lines(list) {
		name, state, _ := strings.Cut(strings.TrimSpace(line), " ")
		states[name] = state
	}
	return states, err
}

func describe(n Node, state string) cluster.NodeInfo {
	info := cluster.NodeInfo{Name: n.Name, ID: n.ID, API: n.API(), State: cluster.StateStopped}
	switch state {
	case running:
		info.State = cluster.StateRunning
	case paused:
		info.State = cluster.StatePaused
	}
	return info
}

func (c *controller) Nodes(ctx context.Context) ([]cluster.NodeInfo, error) {
	w, err := Load(c.dir)
	if err != nil {
		return nil, err
	}
	states, err := w.states(ctx)
	if err != nil {
		return nil, err
	}
	var infos []cluster.NodeInfo
	for _, n := range w.Nodes {
		infos = append(infos, describe(n, states[w.container(n)]))
	}
	return infos, nil
}

// with runs an action on a node's container, as it is now.
func (c *controller) with(ctx context.Context, node int, action func(container, context.Context) error) error {
	w, err := Load(c.dir)
	if err != nil {
		return err
	}
	if node < 0 || node >= len(w.Nodes) {
		return fmt.Errorf("%s has no node %d: give 0 to %d", c.dir, node, len(w.Nodes)-1)
	}
	states, err := w.states(ctx)
	if err != nil {
		return err
	}
	n := w.Nodes[node]
	return action(container{w, n, states[w.container(n)]}, ctx)
}

func (c *controller) Start(ctx context.Context, node int) error {
	return c.with(ctx, node, container.start)
}

func (c *controller) Stop(ctx context.Context, node int) error {
	return c.with(ctx, node, container.stop)
}

func (c *controller) Kill(ctx context.Context, node int) error {
	return c.with(ctx, node, container.kill)
}

func (c *controller) Pause(ctx context.Context, node int) error {
	return c.with(ctx, node, container.pause)
}

func (c *controller) Resume(ctx context.Context, node int) error {
	return c.with(ctx, node, container.resume)
}

func (c *controller) Wipe(ctx context.Context, node int) error {
	return c.with(ctx, node, container.wipe)
}

func (c *controller) Add(ctx context.Context) (cluster.NodeInfo, error) {
	c.adding.Lock()
	defer c.adding.Unlock()
	w, err := Load(c.dir)
	if err != nil {
		return cluster.NodeInfo{}, err
	}
	if len(w.Nodes)-w.validators() >= maxFollowers {
		return cluster.NodeInfo{}, fmt.Errorf("%s has %d followers, which is the limit", c.dir, maxFollowers)
	}
	// Write no home if Docker is not there to run it.
	if _, err := w.states(ctx); err != nil {
		return cluster.NodeInfo{}, err
	}
	port, err := w.freePort()
	if err != nil {
		return cluster.NodeInfo{}, err
	}
	if err := w.addFollower(port); err != nil {
		return cluster.NodeInfo{}, err
	}
	if err := w.writeChanging(); err != nil {
		return cluster.NodeInfo{}, err
	}
	n := w.Nodes[len(w.Nodes)-1]
	if err := (container{w, n, absent}).start(ctx); err != nil {
		return cluster.NodeInfo{}, fmt.Errorf("%s was added, but did not start: %w", n.Name, err)
	}
	return describe(n, running), nil
}

// freePort returns the first free pair of ports above those of the last node.
func (w *Network) freePort() (int, error) {
	last := w.Nodes[len(w.Nodes)-1]
	for port := last.Port + portsPerNode; port < maxPort; port += portsPerNode {
		if (cluster.Layout{Validators: 1, BasePort: port}).CheckPorts() == nil {
			return port, nil
		}
	}
	return 0, fmt.Errorf("no two ports above %d are free: generate a network with a lower base port", last.APIPort())
}
