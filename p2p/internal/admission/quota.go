package admission

import (
	"context"
	"errors"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/time/rate"

	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Rates are by the second. A second's worth can be used at once.
type Rates struct{ Streams, Requests, Bytes, RPCs, Gossip, Lookups int }

var (
	// At 100,000 transactions of 512 bytes a second, a follower needs 49 MiB.
	strangerRates     = Rates{Streams: 2000, Requests: 1000, Bytes: 128 << 20, RPCs: 1000, Gossip: 200, Lookups: 500}
	allStrangersRates = Rates{Streams: 8000, Requests: 4000, Bytes: 384 << 20, RPCs: 4000, Gossip: 2000, Lookups: 2000}
)

const (
	// maxStrangerRequests bounds the answers and blocks held in memory for all strangers.
	maxStrangerRequests = 128
	// MaxServiceRequests is how many one peer, member or not, is served at once.
	MaxServiceRequests = 16
	// MaxLookupStreams is the same for the DHT, whose clients use one.
	MaxLookupStreams = 4
	// maxQuotaWait is the longest that a peer is slowed before it is refused.
	maxQuotaWait = 5 * time.Second
	// rpcUnit is how many bytes of subscriptions and control count as one more RPC.
	// Decoding can make 50 times as much of them.
	rpcUnit = 1 << 10
)

// ErrOverQuota ends a stream whose peer has waited too long for its turn.
var ErrOverQuota = errors.New("over the peer's rate")

// Quota is what one peer, or all strangers, may still use.
type Quota struct {
	Streams, Requests, Bytes, RPCs, Gossip, Lookups *rate.Limiter
	Serving, Looking                                tasks.Slots
}

func newQuota(r Rates, atOnce int) *Quota {
	limiter := func(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n), n) }
	return &Quota{
		Streams: limiter(r.Streams), Requests: limiter(r.Requests), Bytes: limiter(r.Bytes),
		RPCs: limiter(r.RPCs), Gossip: limiter(r.Gossip), Lookups: limiter(r.Lookups),
		Serving: make(tasks.Slots, atOnce), Looking: make(tasks.Slots, MaxLookupStreams),
	}
}

// Of returns a peer's own quota.
func (g *Guard) Of(id peer.ID) *Quota {
	g.mu.Lock()
	defer g.mu.Unlock()
	own := g.peers[id]
	if own == nil {
		own = newQuota(g.Each, MaxServiceRequests)
		if wire.Connected(g.host, id) { // or nothing would forget it
			g.peers[id] = own
		}
	}
	return own
}

// Forget drops the quota of a peer that has left.
func (g *Guard) Forget(id peer.ID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.peers, id)
}

// await takes count tokens from a stranger's limiter, and from that of all.
func (g *Guard) await(count int, own, all *rate.Limiter) error {
	if err := g.take(own, count); err != nil {
		return err
	}
	return g.take(all, count)
}

func (g *Guard) take(l *rate.Limiter, count int) error {
	if l.AllowN(time.Now(), count) {
		return nil
	}
	ctx, cancel := context.WithTimeout(g.ctx, maxQuotaWait)
	defer cancel()
	if l.WaitN(ctx, count) != nil {
		return ErrOverQuota
	}
	return nil
}

// AwaitRequest lets a member pass, since its price depends on the answer.
func (g *Guard) AwaitRequest(id peer.ID) error {
	if g.members.Has(id) {
		return nil
	}
	return g.await(1, g.Of(id).Requests, g.All.Requests)
}

// AwaitLookup admits a request to the DHT.
func (g *Guard) AwaitLookup(id peer.ID, _ int) error {
	if payer := g.members.Requests(id); payer != nil {
		payer.Pay(budget.PriceRequest)
		return nil
	}
	return g.await(1, g.Of(id).Lookups, g.All.Lookups)
}

// AwaitRPC admits a gossipsub RPC of a size, of which so much at most is not its messages' data.
func (g *Guard) AwaitRPC(id peer.ID, size, maxControl int) error {
	units := 1 + min(size, maxControl)/rpcUnit
	if payer := g.members.Requests(id); payer != nil {
		payer.Pay(time.Duration(units)*budget.PriceMessage + budget.PriceOfBytes(size))
		return nil
	}
	return g.await(units, g.Of(id).RPCs, g.All.RPCs)
}

func (g *Guard) awaitStream(id peer.ID) error {
	if g.members.AdmitStream(id) {
		return nil
	}
	return g.await(1, g.Of(id).Streams, g.All.Streams)
}

func (g *Guard) awaitBytes(id peer.ID, size int) error {
	if size <= 0 || g.members.Has(id) {
		return nil
	}
	return g.await(size, g.Of(id).Bytes, g.All.Bytes)
}

// AllowGossip does not wait, since it runs on the router's loop.
func (g *Guard) AllowGossip(id peer.ID, count int) bool {
	if payer := g.members.Requests(id); payer != nil {
		payer.Charge(time.Duration(count) * budget.PriceMessage)
		return true
	}
	now := time.Now()
	return g.Of(id).Gossip.AllowN(now, count) && g.All.Gossip.AllowN(now, count)
}

// within runs f, for a stranger once one of the slots is free.
func (g *Guard) within(shared tasks.Slots, id peer.ID, f func() error) error {
	if g.members.Has(id) {
		return f()
	}
	select {
	case shared <- struct{}{}:
		defer shared.Release()
		return f()
	case <-time.After(maxQuotaWait):
		return ErrOverQuota
	case <-g.ctx.Done():
		return g.ctx.Err()
	}
}

// Work runs what computes an answer. It must not wait for the peer.
func (g *Guard) Work(s network.Stream, f func() error) error {
	return g.within(g.Working, s.Conn().RemotePeer(), f)
}

// Request makes a peer wait its turn before it is served.
func (g *Guard) Request(serve func(network.Stream) error) func(network.Stream) error {
	return func(s network.Stream) error {
		from := s.Conn().RemotePeer()
		if err := g.AwaitRequest(from); err != nil {
			return err
		}
		return g.Holding(from, func() error { return serve(s) })
	}
}

// Holding runs what keeps an answer or a block in memory for a peer.
func (g *Guard) Holding(id peer.ID, f func() error) error { return g.within(g.All.Serving, id, f) }
