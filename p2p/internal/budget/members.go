package budget

import (
	"cmp"
	"context"
	"hash/maphash"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// member is what outlasts a member's connections, so that it gains nothing by redialling.
type member struct {
	// news is for the round topics and pushes, and requests for all else. They are
	// apart because a faulty member can make an honest one ask us for blocks that
	// do not exist, and that must not hold up the honest one's own blocks.
	news, requests Budget
	trickle        trickle
}

// stall waits while the member owes more than its streams can wait for.
func (m *member) stall(closed <-chan struct{}) {
	m.news.pause(max(m.news.Debt(), m.requests.Debt())-MaxPause, closed, metrics.ThrottleConnection)
}

// Members knows who is a member, and holds the budgets of each. It is safe for concurrent use.
type Members struct {
	pauser
	served *served
	byPeer atomic.Pointer[map[peer.ID]*member] // The map is replaced whole, and never changed.
}

// New returns a table with no members. All waits end with ctx.
func New(ctx context.Context, counts *metrics.Metrics) *Members {
	m := &Members{pauser: pauser{ctx.Done(), counts}, served: newServed()}
	m.Update(nil)
	return m
}

// Update follows a new committee, which may be nil. A member that stays keeps its debts.
func (m *Members) Update(c *block.Committee) {
	byPeer := map[peer.ID]*member{}
	if c != nil {
		for _, seat := range c.Members() {
			byPeer[seat.ID] = cmp.Or(m.of(seat.ID), &member{news: Budget{pauser: m.pauser}, requests: Budget{pauser: m.pauser}})
		}
	}
	m.byPeer.Store(&byPeer)
}

// of returns nil for a stranger.
func (m *Members) of(id peer.ID) *member { return (*m.byPeer.Load())[id] }

// Has reports whether a peer is a member.
func (m *Members) Has(id peer.ID) bool { return m.of(id) != nil }

// News returns the budget for the round topics and pushes, or nil for a stranger.
func (m *Members) News(id peer.ID) *Budget {
	if known := m.of(id); known != nil {
		return &known.news
	}
	return nil
}

// Requests returns the budget for all else, or nil for a stranger.
func (m *Members) Requests(id peer.ID) *Budget {
	if known := m.of(id); known != nil {
		return &known.requests
	}
	return nil
}

// AdmitStream charges a member for a new stream, and reports false for a stranger.
// It stalls the member as its TCP connection does, which QUIC would not.
func (m *Members) AdmitStream(id peer.ID) bool {
	known := m.of(id)
	if known != nil {
		known.requests.Charge(PriceRequest)
		known.stall(nil)
	}
	return known != nil
}

// Pushed charges a member for a block that we have pushed to it before, since a small
// status can ask for one again and again. The first push is free, or a member that gossip
// does not reach would run into debt, and its own blocks would wait.
func (m *Members) Pushed(to peer.ID, raw []byte) {
	// A push is noted under the kind that asks for it, apart from a fetch of the same block.
	if payer := m.News(to); payer != nil && !m.served.first(to, wire.KindStatus, maphash.Bytes(m.served.seed, nameOf(raw))) {
		payer.Charge(PriceOfBytes(len(raw)))
	}
}
