package cluster

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// ReadyTimeout is how long nodes may take to start and catch up.
const ReadyTimeout = 2 * time.Minute

// Cluster is a process for each of some homes. It is safe for concurrent use.
// On Linux the processes end with their parent, even if it is killed.
type Cluster struct {
	// Nodes are in the order of the homes. The slice never changes.
	Nodes []*Node
}

// Start runs "binary run --home H" for each home, and does not wait for the
// nodes to be ready. The caller must call [Cluster.Stop].
func Start(binary string, homes []*home.Home) (*Cluster, error) {
	c := &Cluster{}
	for _, h := range homes {
		n := &Node{Home: h, binary: binary}
		var err error
		if n.Client, err = client.New(n.API()); err != nil {
			return nil, cmp.Or(err, c.Stop())
		}
		c.Nodes = append(c.Nodes, n)
		if err := n.Start(); err != nil {
			return nil, cmp.Or(err, c.Stop())
		}
	}
	return c, nil
}

// Stop shuts all nodes down at once, waits for them, and reports the first
// whose shutdown was not clean.
func (c *Cluster) Stop() error {
	errs := make([]error, len(c.Nodes))
	var wg sync.WaitGroup
	for i, n := range c.Nodes {
		wg.Go(func() { errs[i] = n.Stop() })
	}
	wg.Wait()
	return cmp.Or(errs...)
}

// Err reports the first node that ended without being told to.
func (c *Cluster) Err() error {
	for _, n := range c.Nodes {
		if err := n.Err(); err != nil {
			return err
		}
	}
	return nil
}

// APIs returns the URL of each node's HTTP API.
func (c *Cluster) APIs() []string {
	var urls []string
	for _, n := range c.Nodes {
		urls = append(urls, n.API())
	}
	return urls
}

// WaitReady waits until every running node is caught up and committing. It
// fails as soon as any node ends by itself, and after two minutes at the latest.
func (c *Cluster) WaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, ReadyTimeout)
	defer cancel()
	for _, n := range c.Nodes {
		var notReady error
		err := wait.Until(ctx, pollInterval, func() (bool, error) {
			if !n.Running() {
				return true, nil
			}
			notReady = n.Ready(ctx)
			return notReady == nil, c.Err()
		})
		if err != nil {
			return cmp.Or(c.Err(), fmt.Errorf("%s is not ready: %w; last log line: %s", n.Name(), cmp.Or(notReady, err), lastWords(n.LogPath(), 0)))
		}
	}
	return c.Err()
}

// Usage returns the CPU time of all nodes together, and the peak memory of the largest.
func (c *Cluster) Usage() (Usage, error) {
	var total Usage
	for _, n := range c.Nodes {
		u, err := n.Usage()
		if err != nil {
			return Usage{}, fmt.Errorf("measure %s: %w", n.Name(), err)
		}
		total = Usage{total.CPU + u.CPU, max(total.PeakRSS, u.PeakRSS), total.Read + u.Read, total.Written + u.Written}
	}
	return total, nil
}
