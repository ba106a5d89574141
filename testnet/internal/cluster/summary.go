package cluster

import (
	"context"
	"fmt"
	"sync"

	"github.com/mysticeti-go/mysticeti/node/client"
)

// Summary is the state of a cluster at one moment.
type Summary struct {
	// Nodes counts all nodes, and Ready those that are caught up and committing.
	Nodes, Ready int
	// Ahead is the status of the node that has the most commits.
	Ahead client.Status
}

// Summary asks all nodes at once. One that does not answer is not ready.
func (c *Cluster) Summary(ctx context.Context) Summary {
	s := Summary{Nodes: len(c.Nodes)}
	var mu sync.Mutex
	var wg sync.WaitGroup
	for _, n := range c.Nodes {
		if !n.Running() || n.info().State == StatePaused {
			continue
		}
		wg.Go(func() {
			status, err := n.Status(ctx)
			if err != nil {
				return
			}
			mu.Lock()
			defer mu.Unlock()
			if status.Ready {
				s.Ready++
			}
			if status.CommitIndex >= s.Ahead.CommitIndex {
				s.Ahead = status
			}
		})
	}
	wg.Wait()
	return s
}

func (s Summary) String() string {
	return fmt.Sprintf("%d of %d ready, epoch %d, round %d, commit %d", s.Ready, s.Nodes, s.Ahead.Epoch, s.Ahead.Round, s.Ahead.CommitIndex)
}
