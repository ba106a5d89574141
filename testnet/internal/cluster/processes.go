package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/mysticeti-go/mysticeti/node/home"
)

// maxAdded is how many followers a network on one machine may gain.
const maxAdded = 32

// Processes is the [Controller] of a [Cluster]. It is safe for concurrent use.
type Processes struct {
	dir string

	mu      sync.Mutex
	cluster *Cluster // replaced when a node is added
}

// Control returns the controller of a cluster whose homes are in dir. The
// caller must stop [Processes.Cluster], which includes the added nodes.
func Control(dir string, c *Cluster) *Processes { return &Processes{dir: dir, cluster: c} }

// Launch starts the validators in dir and the followers that were added to
// them, with no partition or delay left from an earlier run.
func Launch(binary, dir string, validators []*home.Home) (*Processes, error) {
	homes := slices.Clone(validators)
	for {
		h, err := home.Load(homeDir(dir, len(homes)))
		if errors.Is(err, home.ErrNoHome) {
			break
		} else if err != nil {
			return nil, err
		}
		homes = append(homes, h)
	}
	err := os.RemoveAll(filepath.Join(dir, linksFile))
	for _, h := range homes {
		err = errors.Join(err, os.RemoveAll(h.FaultsPath()))
	}
	if err != nil {
		return nil, err
	}
	c, err := Start(binary, homes)
	if err != nil {
		return nil, err
	}
	return Control(dir, c), nil
}

// Cluster returns the nodes that there are now.
func (p *Processes) Cluster() *Cluster {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.cluster
}

// Network returns the controller together with the links.
func (p *Processes) Network() Network { return Network{p, p.dir} }

// Nodes implements [Controller].
func (p *Processes) Nodes(context.Context) ([]NodeInfo, error) {
	var nodes []NodeInfo
	for _, n := range p.Cluster().Nodes {
		nodes = append(nodes, n.info())
	}
	return nodes, nil
}

func (n *Node) info() NodeInfo {
	info := NodeInfo{Name: n.Name(), ID: n.Home.ID(), API: n.API(), State: StateRunning}
	if p, _ := n.latest(); p == nil || p.exited() {
		info.State = StateStopped
		if err := n.Err(); err != nil {
			info.Failure = err.Error()
		}
	} else if p.paused.Load() {
		info.State = StatePaused
	}
	return info
}

// with does one thing at a time, so that nothing starts a node that is being wiped.
func (p *Processes) with(node int, do func(*Node) error) error {
	nodes := p.Cluster().Nodes
	if node < 0 || node >= len(nodes) {
		return fmt.Errorf("there is no node %d: give 0 to %d", node, len(nodes)-1)
	}
	nodes[node].controlled.Lock()
	defer nodes[node].controlled.Unlock()
	return do(nodes[node])
}

// Start implements [Controller].
func (p *Processes) Start(_ context.Context, node int) error {
	return p.with(node, func(n *Node) error {
		if n.Running() {
			return n.Resume()
		}
		return n.Start()
	})
}

// Stop implements [Controller].
func (p *Processes) Stop(_ context.Context, node int) error { return p.with(node, (*Node).Stop) }

// Kill implements [Controller].
func (p *Processes) Kill(_ context.Context, node int) error {
	return p.with(node, func(n *Node) error { n.Kill(); return nil })
}

// Pause implements [Controller].
func (p *Processes) Pause(_ context.Context, node int) error { return p.with(node, (*Node).Pause) }

// Resume implements [Controller].
func (p *Processes) Resume(_ context.Context, node int) error { return p.with(node, (*Node).Resume) }

// Wipe implements [Controller].
func (p *Processes) Wipe(_ context.Context, node int) error {
	return p.with(node, func(n *Node) error {
		if err := n.Stop(); err != nil {
			return err
		}
		return os.RemoveAll(n.Home.DataDir())
	})
}

// Add implements [Controller]. The follower has node0's settings, and free ports.
func (p *Processes) Add(context.Context) (NodeInfo, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	nodes := p.cluster.Nodes
	first := nodes[0].Home
	validators := min(len(first.Genesis.Validators), len(nodes))
	if len(nodes)-validators >= maxAdded {
		return NodeInfo{}, fmt.Errorf("the network has %d followers, which is the most: start others with \"mysticeti join\"", maxAdded)
	}
	ports, err := unclaimedPorts(nodes)
	if err != nil {
		return NodeInfo{}, err
	}
	config := first.Config
	config.P2P = home.P2P{Listen: []string{ports.p2pAddress(0)}, Announce: []string{}}
	config.API.Listen, config.Debug.Profiling = ports.apiAddress(0), ""
	for _, n := range nodes[:validators] {
		config.P2P.Bootstrap = append(config.P2P.Bootstrap, n.Address())
	}
	h, err := home.Create(homeDir(p.dir, len(nodes)), config, first.Genesis, home.NewSeed())
	if err != nil {
		return NodeInfo{}, err
	}
	added, err := Start(nodes[0].binary, []*home.Home{h})
	if err != nil {
		return NodeInfo{}, errors.Join(err, os.RemoveAll(h.Dir))
	}
	p.cluster = &Cluster{slices.Concat(nodes, added.Nodes)}
	return added.Nodes[0].info(), nil
}

// unclaimedPorts avoids the ports of stopped nodes too, which look free.
func unclaimedPorts(nodes []*Node) (Layout, error) {
	for {
		l, err := FreeLayout(1)
		overlaps := func(n *Node) bool {
			return slices.ContainsFunc([]int{-1, 0, 1}, func(shift int) bool {
				return n.Home.Config.API.Listen == Layout{BasePort: l.BasePort + shift}.apiAddress(0)
			})
		}
		if err != nil || !slices.ContainsFunc(nodes, overlaps) {
			return l, err
		}
	}
}
