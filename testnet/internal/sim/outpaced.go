package sim

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A node is outpaced if it commits and is still this many rounds behind, this
// long after the faults have ended.
const (
	outpacedRounds block.Round = 3
	outpacedAfter              = 16 * time.Second
)

// watchPace restarts an outpaced node with the default buffers for blocks on their
// way. Shrunk ones let it take a block or a round in each round trip, which may be
// less than the network signs. A node that delivers nothing is stuck, not slow, so
// it is left for the liveness check to find.
func (n *node) watchPace() {
	if n.limits.DownloadBytes+n.limits.SuspendedBytes == 0 || !n.honest() {
		return
	}
	var halfway block.Index
	n.after(outpacedAfter/2, func() { halfway = n.delivered })
	n.after(outpacedAfter, func() {
		if n.up() && n.delivered > halfway && n.trails() {
			n.limits.DownloadBytes, n.limits.SuspendedBytes = 0, 0
			n.crash()
			n.start()
		}
		n.watchPace()
	})
}

func (n *node) trails() bool {
	v, epoch := n.replica.View(), n.checker.epoch()
	return v.Committee.Epoch() < epoch || v.Round+outpacedRounds <= n.checker.top[epoch]
}
