package experiment

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// Restart is the milliseconds from a validator's start after a kill, at the
// median of all validators. They are 0 unless [Rig.Restart] is set.
type Restart struct {
	// Answering is until it has recovered from its disk, and serves its API.
	Answering float64 `json:"restart_ms,omitzero"`
	// Ready is until it has found its peers too, and commits again.
	Ready float64 `json:"restart_ready_ms,omitzero"`
}

// timeRestarts kills and starts one node after the other.
func timeRestarts(ctx context.Context, nodes []*cluster.Node) (Restart, error) {
	ctx, cancel := context.WithTimeout(ctx, trialPatience)
	defer cancel()
	var answering, ready []time.Duration
	for _, n := range nodes {
		n.Kill()
		start := time.Now()
		if err := n.Start(); err != nil {
			return Restart{}, fmt.Errorf("restart %s: %w", n.Name(), err)
		}
		err := wait.Until(ctx, pollInterval, func() (bool, error) {
			_, silent := n.Status(ctx)
			return silent == nil, n.Err()
		})
		answering = append(answering, time.Since(start))
		if err == nil {
			err = wait.Until(ctx, pollInterval, func() (bool, error) { return n.Ready(ctx) == nil, n.Err() })
		}
		if err != nil {
			return Restart{}, fmt.Errorf("restart %s: %w", n.Name(), err)
		}
		ready = append(ready, time.Since(start))
	}
	return Restart{medianMillis(answering), medianMillis(ready)}, nil
}

func medianMillis(times []time.Duration) float64 {
	slices.Sort(times)
	return float64(times[(len(times)-1)/2]+times[len(times)/2]) / float64(2*time.Millisecond)
}
