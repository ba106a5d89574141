package pool

import (
	"cmp"
	"errors"
	"math"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// The reasons for which the pool refuses transactions.
var (
	ErrFull   = errors.New("the transaction pool is full")
	ErrClosed = errors.New("the transaction pool is closed")
)

// Pool is a queue of transactions for each client.
type Pool struct {
	maxCount, maxBytes share.Bound
	filled             chan struct{}

	mu           sync.Mutex
	queues       map[share.Client]*queue // none is empty
	turns        []*queue                // the same queues, with the next to be served first
	count, bytes int
	closed       bool
}

// New returns a pool with limits on the number and the summed size of transactions.
// Beyond them it has a reserve for clients that have little in it.
func New(maxCount, maxBytes int) *Pool {
	return &Pool{
		maxCount: share.WithReserve(int64(maxCount)), maxBytes: share.WithReserve(int64(maxBytes)),
		filled: make(chan struct{}, 1), queues: map[share.Client]*queue{},
	}
}

// Filled signals that the pool has stopped being empty.
func (p *Pool) Filled() <-chan struct{} { return p.filled }

// Add is [Pool.AddFrom] for the node itself and its peers.
func (p *Pool) Add(txs []block.Tx) error { return p.AddFrom(share.Client{}, txs) }

// AddFrom accepts all of a client's txs or none. It keeps the slice.
func (p *Pool) AddFrom(from share.Client, txs []block.Tx) error {
	bytes := 0
	for i := range txs {
		bytes += txs[i].Size()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.closed:
		return ErrClosed
	case len(txs) == 0:
		return nil
	case !p.admits(from, len(txs), bytes):
		return ErrFull
	case p.count == 0:
		select {
		case p.filled <- struct{}{}:
		default:
		}
	}
	q := p.queues[from]
	if q == nil {
		q = &queue{client: from}
		p.queues[from], p.turns = q, append(p.turns, q)
	}
	q.batches = append(q.batches, txs)
	q.count, q.bytes = q.count+len(txs), q.bytes+bytes
	p.count, p.bytes = p.count+len(txs), p.bytes+bytes
	return nil
}

// admits lets an empty pool take any batch, or a large one would be refused for ever.
func (p *Pool) admits(from share.Client, count, bytes int) bool {
	q := cmp.Or(p.queues[from], &queue{})
	return p.count == 0 ||
		p.maxCount.Admits(int64(count), int64(q.count), int64(p.count)) && p.maxBytes.Admits(int64(bytes), int64(q.bytes), int64(p.bytes))
}

// HasRoom is [Pool.HasRoomFor] for the node itself and its peers.
func (p *Pool) HasRoom(bytes int) bool { return p.HasRoomFor(share.Client{}, bytes) }

// HasRoomFor reports whether about that many bytes of a client's would fit now.
func (p *Pool) HasRoomFor(from share.Client, bytes int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.admits(from, 1, bytes)
}

// Take removes transactions, up to a count and a sum of sizes. It serves the
// clients in turn, so that nobody waits behind another's backlog.
func (p *Pool) Take(count, bytes int) []block.Tx {
	p.mu.Lock()
	defer p.mu.Unlock()
	txs := make([]block.Tx, 0, min(count, p.count, 4096))
	for len(p.turns) > 0 {
		q := p.turns[0]
		turn, size := q.take(count-len(txs), bytes)
		if len(turn) == 0 {
			break // It stays first, or small transactions could keep a large one out for ever.
		}
		txs, bytes = append(txs, turn...), bytes-size
		p.count, p.bytes = p.count-len(turn), p.bytes-size
		p.turns[0], p.turns = nil, p.turns[1:]
		if q.count > 0 {
			p.turns = append(p.turns, q)
		} else {
			delete(p.queues, q.client)
		}
	}
	return txs
}

// Held returns what the pool holds. The caller must not change it.
func (p *Pool) Held() (held [][]block.Tx) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, q := range p.turns {
		held = append(held, q.batches...)
	}
	return held
}

// Empty reports whether the pool holds nothing.
func (p *Pool) Empty() bool {
	count, _ := p.Size()
	return count == 0
}

// Size returns the number and the summed size of the transactions.
func (p *Pool) Size() (count, bytes int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.count, p.bytes
}

// Close refuses all further transactions, and returns those that are left.
func (p *Pool) Close() []block.Tx {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	return p.Take(math.MaxInt, math.MaxInt)
}
