package gossip

import (
	"context"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

// MaxBacklogBytes bounds the blocks that wait for one peer on the round router.
// All peers' queues point to the same blocks, so slow peers share this memory.
const MaxBacklogBytes = 32 << 20

// backlog traces the router's queues, which pubsub bounds by count alone. When
// a peer falls too far behind, it resets our stream to that peer, on which the
// router discards the queue. The peer fetches what it missed.
type backlog struct {
	noTracer
	metrics *metrics.Metrics
	mu      sync.Mutex
	peers   map[peer.ID]queue
}

type queue struct {
	bytes  int
	hangUp context.CancelFunc // nil until the stream is open
}

func newBacklog(m *metrics.Metrics) *backlog {
	return &backlog{metrics: m, peers: make(map[peer.ID]queue)}
}

func (b *backlog) opened(id peer.ID, hangUp context.CancelFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	q := b.peers[id]
	q.close()
	b.peers[id] = queue{q.bytes, hangUp}
}

func (q queue) close() {
	if q.hangUp != nil {
		q.hangUp()
	}
}

func (b *backlog) hangUp(id peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.peers[id].close()
}

func blockBytes(rpc *pubsub.RPC) (size int) {
	for _, m := range rpc.GetPublish() {
		size += len(m.GetData())
	}
	return size
}

// SendRPC is called when an RPC is queued.
func (b *backlog) SendRPC(rpc *pubsub.RPC, id peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	q := b.peers[id]
	q.bytes += blockBytes(rpc)
	b.peers[id] = q
	if q.bytes > MaxBacklogBytes {
		b.metrics.Drop(metrics.DropGossipOut)
		q.close()
	}
}

// SendRPCCompleted is called when an RPC is written, which can be before
// SendRPC: the count may be negative for a moment.
func (b *backlog) SendRPCCompleted(rpc *pubsub.RPC, id peer.ID, _ time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if q, ok := b.peers[id]; ok {
		q.bytes -= blockBytes(rpc)
		b.peers[id] = q
	}
}

// DropRPC is called when a queue is full. Pubsub would retry each dropped
// subscription on a goroutine of its own; a new stream carries them all.
func (b *backlog) DropRPC(_ *pubsub.RPC, id peer.ID) {
	b.metrics.Drop(metrics.DropGossipOut)
	b.hangUp(id)
}

func (b *backlog) OnClosedOutboundStream(id peer.ID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.peers[id].close()
	delete(b.peers, id)
}
