package p2p

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/time/rate"
)

// rates are by the second. A second's worth can be used at once.
type rates struct{ streams, requests, bytes, rpcs, gossip, lookups int }

var (
	// At 100,000 transactions of 512 bytes a second, a follower needs 49 MiB.
	strangerRates     = rates{streams: 2000, requests: 1000, bytes: 128 << 20, rpcs: 1000, gossip: 200, lookups: 500}
	allStrangersRates = rates{streams: 8000, requests: 4000, bytes: 384 << 20, rpcs: 4000, gossip: 2000, lookups: 2000}
)

const (
	// maxStrangerRequests bounds the answers and blocks held in memory for all strangers.
	maxStrangerRequests = 128
	// maxServiceRequests is how many one peer, member or not, is served at once.
	maxServiceRequests = 16
	// maxLookupStreams is the same for the DHT, whose clients use one.
	maxLookupStreams = 4
	// maxQuotaWait is the longest that a peer is slowed before it is refused.
	maxQuotaWait = 5 * time.Second
	// rpcUnit is how many bytes of subscriptions and control count as one more RPC.
	// Decoding can make 50 times as much of them.
	rpcUnit = 1 << 10
)

var errOverQuota = errors.New("over the peer's rate")

type quota struct {
	streams, requests, bytes, rpcs, gossip, lookups *rate.Limiter
	serving, looking                                slots
}

func newQuota(r rates, atOnce int) *quota {
	limiter := func(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n), n) }
	return &quota{
		streams: limiter(r.streams), requests: limiter(r.requests), bytes: limiter(r.bytes),
		rpcs: limiter(r.rpcs), gossip: limiter(r.gossip), lookups: limiter(r.lookups),
		serving: make(slots, atOnce), looking: make(slots, maxLookupStreams),
	}
}

// quotas slows strangers down to their rates. Each draws on its own quota first, so
// one alone cannot use up that of all. A member has slots here, but pays from its [budget].
type quotas struct {
	n    *Network
	each rates
	all  *quota
	// working leaves half of the processors to consensus, whatever strangers ask for.
	working slots

	mu    sync.Mutex
	peers map[peer.ID]*quota // of connected peers
}

func newQuotas(n *Network) *quotas {
	return &quotas{
		n: n, each: strangerRates, all: newQuota(allStrangersRates, maxStrangerRequests),
		working: make(slots, max(2, runtime.GOMAXPROCS(0)/2)), peers: make(map[peer.ID]*quota),
	}
}

func (q *quotas) of(id peer.ID) *quota {
	q.mu.Lock()
	defer q.mu.Unlock()
	own := q.peers[id]
	if own == nil {
		own = newQuota(q.each, maxServiceRequests)
		if q.n.connected(id) { // or nothing would forget it
			q.peers[id] = own
		}
	}
	return own
}

func (q *quotas) forget(id peer.ID) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.peers, id)
}

// await takes count tokens from a stranger's limiter, and from that of all.
func (q *quotas) await(count int, own, all *rate.Limiter) error {
	if err := q.take(own, count); err != nil {
		return err
	}
	return q.take(all, count)
}

func (q *quotas) take(l *rate.Limiter, count int) error {
	if l.AllowN(time.Now(), count) {
		return nil
	}
	ctx, cancel := context.WithTimeout(q.n.ctx, maxQuotaWait)
	defer cancel()
	if l.WaitN(ctx, count) != nil {
		return errOverQuota
	}
	return nil
}

// awaitRequest lets a member pass, since its price depends on the answer.
func (q *quotas) awaitRequest(id peer.ID) error {
	if q.n.isMember(id) {
		return nil
	}
	return q.await(1, q.of(id).requests, q.all.requests)
}

func (q *quotas) awaitLookup(id peer.ID, _ int) error {
	if budget := q.n.budgets.requests(id); budget != nil {
		budget.pay(priceRequest)
		return nil
	}
	return q.await(1, q.of(id).lookups, q.all.lookups)
}

// awaitRPC admits a gossipsub RPC of a size, of which so much at most is not its messages' data.
func (q *quotas) awaitRPC(id peer.ID, size, maxControl int) error {
	units := 1 + min(size, maxControl)/rpcUnit
	if budget := q.n.budgets.requests(id); budget != nil {
		budget.pay(time.Duration(units)*priceMessage + priceOfBytes(size))
		return nil
	}
	return q.await(units, q.of(id).rpcs, q.all.rpcs)
}

// awaitStream stalls a member as its TCP connection does, which QUIC would not.
func (q *quotas) awaitStream(id peer.ID) error {
	if m := q.n.budgets.of(id); m != nil {
		m.requests.charge(priceRequest)
		m.stall(nil)
		return nil
	}
	return q.await(1, q.of(id).streams, q.all.streams)
}

func (q *quotas) awaitBytes(id peer.ID, size int) error {
	if size <= 0 || q.n.isMember(id) {
		return nil
	}
	return q.await(size, q.of(id).bytes, q.all.bytes)
}

// allowGossip does not wait, since it runs on the router's loop.
func (q *quotas) allowGossip(id peer.ID, count int) bool {
	if budget := q.n.budgets.requests(id); budget != nil {
		budget.charge(time.Duration(count) * priceMessage)
		return true
	}
	now := time.Now()
	return q.of(id).gossip.AllowN(now, count) && q.all.gossip.AllowN(now, count)
}

// within runs f, for a stranger once one of the slots is free.
func (q *quotas) within(shared slots, id peer.ID, f func() error) error {
	if q.n.isMember(id) {
		return f()
	}
	select {
	case shared <- struct{}{}:
		defer shared.release()
		return f()
	case <-time.After(maxQuotaWait):
		return errOverQuota
	case <-q.n.ctx.Done():
		return q.n.ctx.Err()
	}
}

// work runs what computes an answer. It must not wait for the peer.
func (q *quotas) work(s network.Stream, f func() error) error {
	return q.within(q.working, s.Conn().RemotePeer(), f)
}

// request makes a peer wait its turn before it is served.
func (q *quotas) request(serve func(network.Stream) error) func(network.Stream) error {
	return func(s network.Stream) error {
		from := s.Conn().RemotePeer()
		if err := q.awaitRequest(from); err != nil {
			return err
		}
		return q.within(q.all.serving, from, func() error { return serve(s) })
	}
}
