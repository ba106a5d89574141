package sim

import (
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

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
	case n.Bandwidth != 0 && !(n.Bandwidth >= 1000):
		return errors.New("bandwidth must be at least 1,000 bytes a second, or 0 for no limit")
	}
	return nil
}

const (
	// noticeTime is how long nodes take to see that a link has broken or healed.
	noticeTime = 200 * time.Millisecond
	// envelopeBytes stands for framing, and for a message's small fields.
	envelopeBytes = 100
)

// link is one direction between two nodes.
type link struct {
	connection uint64 // 0 while the nodes are not connected
	severed    int    // faults that break the connection
	muted      int    // faults that drop messages silently
	busyUntil  time.Duration
	window     replica.Window // what the sender knows of the receiver's topics
}

// send carries a message, and runs arrive if it gets there.
func (w *world) send(from, to *node, bytes int, arrive func()) {
	l := &from.links[to.index]
	if l.connection == 0 || l.severed+l.muted > 0 || w.loss > 0 && w.rng.Float64() < w.loss {
		return
	}
	w.carry(from, to, bytes, arrive)
}

// carry is send for what the transport retries until the connection ends.
func (w *world) carry(from, to *node, bytes int, arrive func()) {
	l, net := &from.links[to.index], &w.scenario.Network
	from.sendingUntil = max(from.sendingUntil, w.now)
	if net.Bandwidth > 0 {
		from.sendingUntil += time.Duration(float64(bytes+envelopeBytes) / net.Bandwidth * float64(time.Second))
	}
	delay := net.Latency.OneWay(from.validator, to.validator)
	delay += time.Duration(float64(delay)*net.Jitter*w.rng.Float64()) + to.lag
	if w.asynchrony > 0 && w.rng.IntN(3) == 0 {
		delay += w.upTo(w.asynchrony)
	}
	l.busyUntil = max(l.busyUntil, from.sendingUntil+delay)
	connection := l.connection
	w.at(l.busyUntil, func() {
		if l.connection == connection && connection != 0 {
			to.receive(arrive)
		}
	})
}

// reconcile connects or disconnects two nodes, as their state now demands.
func (w *world) reconcile(a, b *node) {
	ab, ba := &a.links[b.index], &b.links[a.index]
	linked := w.scenario.Network.Linked
	want := a.up() && b.up() && a.id != b.id && ab.severed == 0 && (linked == nil || linked(a.validator, b.validator))
	if want == (ab.connection != 0) {
		return
	}
	var connection uint64
	if want {
		w.connections++
		connection = w.connections
	}
	for _, l := range []*link{ab, ba} {
		l.connection, l.busyUntil, l.window = connection, 0, replica.Window{Low: 1}
	}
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
