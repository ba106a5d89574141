package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/textfile"
	"github.com/mysticeti-go/mysticeti/p2p"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

const (
	linksFile     = "links.json"
	maxLinksBytes = 4 << 20
	// hookTimeout is how long a node that has just started may take to answer.
	hookTimeout = time.Minute
)

// Links is what has been done to the links of a network.
type Links struct {
	// Side is the nodes that are cut off from the rest, if any.
	Side []int `json:"side,omitempty"`
	// Latency, if not nil, puts node i in region i.
	Latency *sim.Matrix `json:"latency,omitempty"`
}

// CheckLatency refuses a matrix that real links cannot follow. Nil is no delay.
func CheckLatency(m *sim.Matrix) error {
	if m == nil {
		return nil
	}
	ragged := func(row []time.Duration) bool { return len(row) != len(m.Regions) }
	if len(m.Regions) == 0 || len(m.RoundTrip) != len(m.Regions) || slices.ContainsFunc(m.RoundTrip, ragged) {
		return errors.New("the matrix needs a row and a column for each region")
	}
	if longest := slices.Max(slices.Concat(m.RoundTrip...)); longest > 2*p2p.MaxDelay {
		return fmt.Errorf("a round trip of %s would pass for a dead link: keep them within %s", longest, 2*p2p.MaxDelay)
	}
	return nil
}

// faults returns one node's share.
func (l Links) faults(nodes []NodeInfo, node int) (f client.Faults) {
	for i, other := range nodes {
		switch {
		case slices.Contains(l.Side, i) != slices.Contains(l.Side, node):
			f.Blocked = append(f.Blocked, other.ID)
		case l.Latency != nil && i != node:
			f.Delays = append(f.Delays, client.Delay{Peer: other.ID, Micros: l.Latency.OneWay(node, i).Microseconds()})
		}
	}
	return f
}

// Network is a [Controller] that can also cut and delay links, through each
// node's fault hook. A stopped or paused node cannot be told of a change, so
// the links are kept in a file, and Start, Resume and Add wait until the node
// answers, and tell it.
type Network struct {
	Controller
	// Dir is the network's directory.
	Dir string
}

// Links returns the latest links that were set.
func (n Network) Links() (l Links, err error) {
	path := filepath.Join(n.Dir, linksFile)
	text, err := textfile.Read(path, maxLinksBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return l, nil
	}
	if err == nil {
		err = errors.Join(json.Unmarshal(text, &l), CheckLatency(l.Latency))
	}
	if err != nil {
		return l, fmt.Errorf("cannot use %s (%w): delete it", path, err)
	}
	return l, nil
}

// Partition cuts some nodes off from the rest, in place of any earlier partition.
func (n Network) Partition(ctx context.Context, side []int) error {
	nodes, err := n.Nodes(ctx)
	if err != nil {
		return err
	}
	side = slices.Compact(slices.Sorted(slices.Values(side)))
	if len(side) == 0 || len(side) >= len(nodes) || side[0] < 0 || side[len(side)-1] >= len(nodes) {
		return fmt.Errorf("a partition needs nodes on both sides: name some, but not all, of 0 to %d", len(nodes)-1)
	}
	return n.change(ctx, func(l *Links) { l.Side = side })
}

// Heal ends the partition, if there is one. Delays stay.
func (n Network) Heal(ctx context.Context) error {
	return n.change(ctx, func(l *Links) { l.Side = nil })
}

// Delay gives each link half of its round trip, each way. Nil ends the delays.
func (n Network) Delay(ctx context.Context, m *sim.Matrix) error {
	if err := CheckLatency(m); err != nil {
		return err
	}
	return n.change(ctx, func(l *Links) { l.Latency = m })
}

// Start implements [Controller].
func (n Network) Start(ctx context.Context, node int) error {
	if err := n.Controller.Start(ctx, node); err != nil {
		return err
	}
	return n.refresh(ctx)
}

// Resume implements [Controller].
func (n Network) Resume(ctx context.Context, node int) error {
	if err := n.Controller.Resume(ctx, node); err != nil {
		return err
	}
	return n.refresh(ctx)
}

// Add implements [Controller]. In a partition, the follower is with the rest.
func (n Network) Add(ctx context.Context) (NodeInfo, error) {
	node, err := n.Controller.Add(ctx)
	if err != nil {
		return node, err
	}
	return node, n.refresh(ctx)
}

func (n Network) change(ctx context.Context, edit func(*Links)) error {
	l, err := n.Links()
	if err != nil {
		return err
	}
	edit(&l)
	if err := n.tellAll(ctx, l); err != nil {
		return err
	}
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	path := filepath.Join(n.Dir, linksFile)
	if err := os.WriteFile(path+".new", text, 0o600); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

func (n Network) refresh(ctx context.Context) error {
	l, err := n.Links()
	if err != nil {
		return err
	}
	return n.tellAll(ctx, l)
}

func (n Network) tellAll(ctx context.Context, l Links) error {
	nodes, err := n.Nodes(ctx)
	if err != nil {
		return err
	}
	var all errgroup.Group
	for i, node := range nodes {
		if node.State == StateRunning {
			all.Go(func() error { return n.tell(ctx, i, node, l.faults(nodes, i)) })
		}
	}
	return all.Wait()
}

// tell tries until the node answers, or no longer runs.
func (n Network) tell(ctx context.Context, i int, node NodeInfo, f client.Faults) error {
	c, err := client.New(node.API)
	if err != nil {
		return err
	}
	defer c.Close()
	ctx, cancel := context.WithTimeoutCause(ctx, hookTimeout, fmt.Errorf("no answer from %s in %s: see its log", node.API, hookTimeout))
	defer cancel()
	err = wait.Until(ctx, pollInterval, func() (bool, error) {
		err := c.SetFaults(ctx, f)
		refusal, refused := errors.AsType[*client.Error](err)
		switch {
		case refused && refusal.StatusCode == http.StatusNotFound:
			if len(f.Blocked)+len(f.Delays) == 0 {
				return true, nil
			}
			return false, errors.New("it has no fault hook: set debug.faults = true in its config.toml, and restart it")
		case err == nil || refused || ctx.Err() != nil:
			return err == nil, errors.Join(context.Cause(ctx), err)
		}
		nodes, err := n.Nodes(ctx)
		if err == nil && i < len(nodes) && nodes[i].State == StateStopped {
			err = fmt.Errorf("it has stopped: %s", nodes[i].Failure)
		}
		return false, err
	})
	if err != nil {
		return fmt.Errorf("set the links of %s: %w", node.Name, err)
	}
	return nil
}
