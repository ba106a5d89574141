package sim

import (
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Network describes the links between nodes. Like TCP, a link keeps the order
// of what it does not lose.
type Network struct {
	Latency *Matrix
	// Jitter adds up to this fraction to each message's delay.
	Jitter float64
	// Loss is the chance that a message is dropped, on gossip and streams alike.
	// It ends with the faults.
	Loss float64
	// Bandwidth is each node's outbound bytes a second, or 0 for no limit.
	Bandwidth float64
	// Inbound is the same for what each node receives.
	Inbound float64
	// Linked says which validators can ever connect. If nil, all can.
	Linked func(i, j int) bool
}

func (n *Network) validate() error {
	switch {
	case n.Latency == nil || len(n.Latency.Regions) == 0:
		return errors.New("the network needs a latency matrix")
	case !(n.Jitter >= 0 && n.Jitter <= 100):
		return errors.New("jitter is a fraction of the delay, from 0 to 100")
	case !(n.Loss >= 0 && n.Loss <= 1):
		return errors.New("loss is a chance, from 0 to 1")
	case n.Bandwidth != 0 && !(n.Bandwidth >= 1000), n.Inbound != 0 && !(n.Inbound >= 1000):
		return errors.New("bandwidth must be at least 1,000 bytes a second, or 0 for no limit")
	}
	return nil
}

const (
	// noticeTime is how long nodes take to see that a link has broken or healed.
	noticeTime = 200 * time.Millisecond
	// envelopeBytes stands for framing, and for a message's small fields.
	envelopeBytes = 100
	// pieceBytes is how much of a message crosses a shared link at a time.
	pieceBytes = 32 << 10
)

// link is one direction between two nodes.
type link struct {
	// These name the node at the far end.
	index int
	id    peer.ID

	connection uint64  // 0 while the nodes are not connected
	severed    int     // faults that break the connection
	muted      int     // faults that drop messages silently
	loss       float64 // on top of the whole network's
	busyUntil  time.Duration
	window     replica.Window // what the sender knows of the receiver's topics

	// The rest is about what comes back.
	fetches    []*fetch      // that are open
	answeredAt time.Duration // when a part of an answer last came
	readAt     time.Duration // when the next trickled block is read
}

// uplink sends all of a node's messages in one queue.
type uplink struct {
	bandwidth float64 // bytes a second, or 0
	busyUntil time.Duration
}

// send returns when the last of some bytes will have left.
func (u *uplink) send(now time.Duration, bytes int) time.Duration {
	u.hold(now)
	u.busyUntil += timeFor(bytes, u.bandwidth)
	return u.busyUntil
}

// hold lets nothing more leave before a time.
func (u *uplink) hold(until time.Duration) { u.busyUntil = max(u.busyUntil, until) }

// parcel is a message on its way.
type parcel struct {
	bytes  int
	stream int
	block  block.Verified // if it is one
	// request marks what a puppet takes note of.
	request bool
	// arrive runs once it is all there, and progress after each piece before that.
	arrive, progress func()
}

// send carries a small message, and runs arrive if it gets there.
func (w *world) send(from, to *node, bytes int, arrive func()) {
	w.post(from, to, parcel{bytes: bytes, arrive: arrive})
}

// post carries a parcel, unless it is lost.
func (w *world) post(from, to *node, p parcel) {
	l := &from.links[to.index]
	if loss := w.loss + l.loss; l.connection == 0 || l.severed+l.muted > 0 || loss > 0 && w.rng.Float64() < loss {
		return
	}
	w.carry(from, to, p)
}

// carry is post for what the transport retries until the connection ends.
func (w *world) carry(from, to *node, p parcel) {
	l, net := &from.links[to.index], &w.scenario.Network
	delay := net.Latency.OneWay(from.validator, to.validator)
	delay += time.Duration(float64(delay)*net.Jitter*w.rng.Float64()) + to.lag
	if w.asynchrony > 0 && w.rng.IntN(3) == 0 {
		delay += w.upTo(w.asynchrony)
	}
	connection := l.connection
	transmit := func(piece parcel) {
		left := from.uplink.send(w.now, piece.bytes)
		l.busyUntil = max(l.busyUntil, left+delay)
		w.at(l.busyUntil, func() {
			if l.connection == connection && connection != 0 {
				to.intake.take(&to.links[from.index], piece)
			}
		})
	}
	for ; p.bytes > pieceBytes && (to.intake.bandwidth > 0 || p.progress != nil); p.bytes -= pieceBytes {
		transmit(parcel{bytes: pieceBytes, stream: p.stream, arrive: p.progress})
	}
	p.bytes += envelopeBytes
	transmit(p)
}

// timeFor returns how long bytes take at a bandwidth, where 0 is no limit.
func timeFor(bytes int, bandwidth float64) time.Duration {
	if bandwidth == 0 {
		return 0
	}
	return time.Duration(float64(bytes) / bandwidth * float64(time.Second))
}

// reconcile connects or disconnects two nodes, as their state now demands.
func (w *world) reconcile(a, b *node) {
	ab, ba := &a.links[b.index], &b.links[a.index]
	linked := w.scenario.Network.Linked
	want := a.online() && b.online() && a.id != b.id && ab.severed == 0 && (linked == nil || linked(a.validator, b.validator))
	if want == (ab.connection != 0) {
		return
	}
	var connection uint64
	if want {
		w.connections++
		connection = w.connections
	}
	for _, l := range []*link{ab, ba} {
		l.connection, l.busyUntil, l.readAt, l.window = connection, 0, 0, replica.Window{Low: 1}
	}
	a.hangUp(b)
	b.hangUp(a)
	a.linkChanged(b, want)
	b.linkChanged(a, want)
}

// reconcileSoon is reconcile for all of a node's links, once peers have noticed.
func (w *world) reconcileSoon(n *node) {
	for _, other := range w.nodes {
		w.after(w.upTo(noticeTime), func() { w.reconcile(n, other) })
	}
}

// each runs visit for the nodes that go by a peer ID. Twins are two.
func (w *world) each(id peer.ID, visit func(*node)) {
	for _, n := range w.byID[id] {
		visit(n)
	}
}
