package p2p

import (
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// What a member makes us do is free if it is of use: the first copy of its block
// for a round, and the first time that we send it a block, a commit or a part of a
// snapshot. All else has a price, which is about the processor time that it takes.
// Prices are fixed and not measured, so that a pause of ours is never the member's debt.
const (
	priceByte    = 2 * time.Nanosecond    // read or written
	priceItem    = 2 * time.Microsecond   // a field of an RPC, or a block that we do not have
	priceMessage = 10 * time.Microsecond  // an RPC for a router, or a block or commit sent again
	priceRequest = 100 * time.Microsecond // a stream, a status, a DHT request or an announcement
	// priceInvalid is far above the cost, since no honest member ever pays it.
	priceInvalid = 20 * time.Millisecond
	// The work of a service varies too much for a price. It is measured, up to this.
	maxServicePrice = 100 * time.Millisecond

	// waitPerWork makes each of a member's two budgets 4% of a processor.
	waitPerWork = 25
	// maxPause is the longest that a stream waits at a time. A greater debt than
	// that stalls the member's whole connection.
	maxPause = 5 * time.Second
)

func priceOfBytes(size int) time.Duration { return time.Duration(size) * priceByte }

// budget slows a member down to its share of useless work. The stream that
// caused the work waits, so the member cannot go on either, and nothing queues up.
// A nil budget is a stranger's, and does nothing: strangers have [quotas].
type budget struct {
	n *Network
	account
}

// charge takes a price, and leaves the waiting to whoever pays next.
func (b *budget) charge(price time.Duration) {
	if b != nil {
		b.owe(price * waitPerWork)
	}
}

// pay takes a price, and waits while the member is in debt.
func (b *budget) pay(price time.Duration) {
	if b != nil {
		b.n.pause(b.owe(price*waitPerWork), nil, throttleBudget)
	}
}

// member is what outlasts a member's connections, so that it gains nothing by redialling.
type member struct {
	// news is for the round topics and pushes, and requests for all else. They are
	// apart because a faulty member can make an honest one ask us for blocks that
	// do not exist, and that must not hold up the honest one's own blocks.
	news, requests budget
	trickle        trickle
}

// stall waits while the member owes more than its streams can wait for.
func (m *member) stall(closed <-chan struct{}) {
	m.news.n.pause(max(m.news.debt(), m.requests.debt())-maxPause, closed, throttleConnection)
}

// budgets has an entry for each member, in a map that is replaced whole and never changed.
type budgets struct {
	byPeer atomic.Pointer[map[peer.ID]*member]
}

// of returns nil for a stranger.
func (m *budgets) of(id peer.ID) *member {
	if byPeer := m.byPeer.Load(); byPeer != nil {
		return (*byPeer)[id]
	}
	return nil
}

func (m *budgets) update(n *Network, c *block.Committee) {
	byPeer := map[peer.ID]*member{}
	if c != nil {
		for _, seat := range c.Members() {
			byPeer[seat.ID] = m.of(seat.ID)
			if byPeer[seat.ID] == nil {
				byPeer[seat.ID] = &member{news: budget{n: n}, requests: budget{n: n}}
			}
		}
	}
	m.byPeer.Store(&byPeer)
}

func (m *budgets) news(id peer.ID) *budget {
	if known := m.of(id); known != nil {
		return &known.news
	}
	return nil
}

func (m *budgets) requests(id peer.ID) *budget {
	if known := m.of(id); known != nil {
		return &known.requests
	}
	return nil
}

// Throttle charges a member for processor time that was spent on a message of
// no use, such as a second copy of a block. While the member is over its budget
// it waits, for up to 5 s, so a [Handler] calls it last in the method that took the
// message. It does nothing for a stranger.
func (n *Network) Throttle(from peer.ID, spent time.Duration) { n.budgets.news(from).pay(spent) }

// pause waits for up to maxPause, or until Close or closed.
func (n *Network) pause(d time.Duration, closed <-chan struct{}, reason string) {
	if d <= 0 {
		return
	}
	start := time.Now()
	select {
	case <-time.After(min(d, maxPause)):
	case <-closed:
	case <-n.ctx.Done():
	}
	n.metrics.throttled.WithLabelValues(reason).Add(time.Since(start).Seconds())
}
