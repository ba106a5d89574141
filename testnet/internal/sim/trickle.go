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

// trickles reports whether a parcel is a block that must wait its turn.
func (in *intake) trickles(from *link, p parcel) bool {
	if p.stream != pushes || p.block.Block() == nil || !in.process.up() {
		return false
	}
	if now := in.clock.now; now >= in.trickledUntil {
		in.trickled, in.trickledUntil = in.process.replica.View().Trickled, now+trickleRefresh
	}
	return slices.Contains(in.trickled, from.id)
}

// trickle passes a block on in its turn, unless too many wait already.
func (in *intake) trickle(from *link, p parcel) {
	at, connection := max(from.readAt, in.clock.now), from.connection
	if at-in.clock.now > trickleBacklog {
		return
	}
	from.readAt = at + max(timeFor(len(p.block.Bytes()), trickleBytes), trickleShare*in.processor.cost(p.block))
	in.clock.at(at, func() {
		if from.connection == connection {
			in.compute(from, p)
		}
	})
}
