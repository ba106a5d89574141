package sim

import (
	"slices"
	"time"
)

// How a node reads the unasked-for blocks of a member that its replica names in
// View.Trickled.
const (
	trickleBytes = 1 << 20 // a second
	trickleShare = 50      // it takes one part in this many of the processor
	// trickleBacklog stands for the sender's queue, beyond which blocks are dropped.
	trickleBacklog = 30 * time.Second
	// trickleRefresh is how long the node goes by one view. A view for each block
	// would slow large runs.
	trickleRefresh = 20 * time.Millisecond
)

// trickle reports whether it has taken charge of a parcel, to pass it on later.
func (n *node) trickle(from *node, p parcel) bool {
	if p.stream != pushes || p.block.Block() == nil || !n.up() {
		return false
	}
	if n.now >= n.trickledUntil {
		n.trickled, n.trickledUntil = n.replica.View().Trickled, n.now+trickleRefresh
	}
	if !slices.Contains(n.trickled, from.id) {
		return false
	}
	l := &n.links[from.index]
	at, connection := max(l.readAt, n.now), l.connection
	if at-n.now > trickleBacklog {
		return true
	}
	l.readAt = at + max(timeFor(len(p.block.Bytes()), trickleBytes), trickleShare*n.processor.cost(p.block))
	n.at(at, func() {
		if l.connection == connection {
			n.process(from, p)
		}
	})
	return true
}
