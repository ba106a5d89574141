package p2p

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/time/rate"
)

// rates are by the second. A second's worth can be used at once.
type rates struct{ requests, bytes, gossip int }

// At 100,000 transactions of 512 bytes a second, a follower needs 49 MiB.
var (
	strangerRates     = rates{requests: 1000, bytes: 128 << 20, gossip: 200}
	allStrangersRates = rates{requests: 4000, bytes: 384 << 20, gossip: 2000}
)

const (
	// maxStrangerRequests bounds the answers held in memory for all strangers.
	maxStrangerRequests = 128
	// maxServiceRequests is how many one peer, member or not, is served at once.
	maxServiceRequests = 16
	// maxQuotaWait is the longest that a stranger is slowed before it is refused.
	maxQuotaWait = 5 * time.Second
)

var errOverQuota = errors.New("over the rate for peers outside the committee")

type quota struct {
	requests, bytes, gossip *rate.Limiter
	serving                 slots
}

func newQuota(r rates, atOnce int) *quota {
	limiter := func(n int) *rate.Limiter { return rate.NewLimiter(rate.Limit(n), n) }
	return &quota{limiter(r.requests), limiter(r.bytes), limiter(r.gossip), make(slots, atOnce)}
}

// quotas slows strangers down to their rates. A stranger draws on its own quota
// first, so one alone cannot use up that of all. Members draw on neither.
type quotas struct {
	n    *Network
	each rates
	all  *quota

	mu    sync.Mutex
	peers map[peer.ID]*quota // of connected peers
}

func newQuotas(n *Network) *quotas {
	return &quotas{n: n, each: strangerRates, all: newQuota(allStrangersRates, maxStrangerRequests), peers: make(map[peer.ID]*quota)}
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

// await takes count tokens from each limiter in turn.
func (q *quotas) await(count int, limiters ...*rate.Limiter) error {
	for _, l := range limiters {
		if l.AllowN(time.Now(), count) {
			continue
		}
		ctx, cancel := context.WithTimeout(q.n.ctx, maxQuotaWait)
		err := l.WaitN(ctx, count)
		cancel()
		if err != nil {
			return errOverQuota
		}
	}
	return nil
}

func (q *quotas) awaitRequest(id peer.ID) error {
	if q.n.isMember(id) {
		return nil
	}
	return q.await(1, q.of(id).requests, q.all.requests)
}

func (q *quotas) awaitBytes(id peer.ID, size int) error {
	if size <= 0 || q.n.isMember(id) {
		return nil
	}
	return q.await(size, q.of(id).bytes, q.all.bytes)
}

// allowGossip does not wait, since it runs on the router's loop.
func (q *quotas) allowGossip(id peer.ID, count int) bool {
	now := time.Now()
	return q.n.isMember(id) || q.of(id).gossip.AllowN(now, count) && q.all.gossip.AllowN(now, count)
}

// request makes a stranger wait its turn before it is served.
func (q *quotas) request(serve func(network.Stream) error) func(network.Stream) error {
	return func(s network.Stream) error {
		from := s.Conn().RemotePeer()
		if q.n.isMember(from) {
			return serve(s)
		}
		if err := q.awaitRequest(from); err != nil {
			return err
		}
		select {
		case q.all.serving <- struct{}{}:
			defer q.all.serving.release()
			return serve(s)
		case <-time.After(maxQuotaWait):
			return errOverQuota
		case <-q.n.ctx.Done():
			return q.n.ctx.Err()
		}
	}
}
