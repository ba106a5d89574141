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

// watchPace lifts what holds an outpaced node back, since no node catches up on a
// network that signs faster than its link or buffers allow. A full link is widened. Otherwise
// the node restarts with the default buffers for blocks on their way: shrunk ones let
// it take only a block or a round in each round trip. A node that delivers nothing
// is stuck, not slow, so it is left for the liveness check to find.
func (n *node) watchPace() {
	if !n.honest() || !n.shrunk() && n.intake.bandwidth == 0 {
		return
	}
	var delivered block.Index
	var read int
	n.after(outpacedAfter/2, func() { delivered, read = n.delivered, n.intake.bytesIn })
	n.after(outpacedAfter, func() {
		switch {
		case !n.up() || n.delivered == delivered || !n.trails():
		case n.intake.bandwidth > 0 && timeFor(n.intake.bytesIn-read, n.intake.bandwidth) > outpacedAfter/2*9/10:
			n.intake.bandwidth *= 10
		case n.shrunk():
			n.limits.DownloadBytes, n.limits.SuspendedBytes = 0, 0
			n.crash()
			n.start()
		}
		n.watchPace()
	})
}

func (n *node) shrunk() bool { return n.limits.DownloadBytes+n.limits.SuspendedBytes > 0 }

func (n *node) trails() bool {
	v, epoch := n.replica.View(), n.checker.epoch()
	return v.Committee.Epoch() < epoch || v.Round+outpacedRounds <= n.checker.top[epoch]
}
