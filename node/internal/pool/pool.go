package pool

import (
	"errors"
	"math"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The reasons for which the pool refuses transactions.
var (
	ErrFull   = errors.New("the transaction pool is full")
	ErrClosed = errors.New("the transaction pool is closed")
)

// Pool is a queue of transactions.
type Pool struct {
	maxCount, maxBytes int
	filled             chan struct{}

	mu           sync.Mutex
	batches      [][]block.Tx // as they were added; none is empty
	count, bytes int
	closed       bool
}

// New returns a pool with limits on the number and the summed size of transactions.
func New(maxCount, maxBytes int) *Pool {
	return &Pool{maxCount: maxCount, maxBytes: maxBytes, filled: make(chan struct{}, 1)}
}

// Filled signals that the pool has stopped being empty.
func (p *Pool) Filled() <-chan struct{} { return p.filled }

// Add accepts all of txs or none. It keeps the slice.
func (p *Pool) Add(txs []block.Tx) error {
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
	case p.count == 0:
		// An empty pool takes any batch, or a large one would be refused for ever.
		select {
		case p.filled <- struct{}{}:
		default:
		}
	case p.count+len(txs) > p.maxCount || p.bytes+bytes > p.maxBytes:
		return ErrFull
	}
	p.batches = append(p.batches, txs)
	p.count, p.bytes = p.count+len(txs), p.bytes+bytes
	return nil
}

// HasRoom reports whether about that many bytes would fit now.
func (p *Pool) HasRoom(bytes int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.count == 0 || p.count < p.maxCount && p.bytes+bytes <= p.maxBytes
}

// Take removes the oldest transactions, up to a count and a sum of sizes.
func (p *Pool) Take(count, bytes int) []block.Tx {
	p.mu.Lock()
	defer p.mu.Unlock()
	txs := make([]block.Tx, 0, min(count, p.count, 4096))
	for len(p.batches) > 0 {
		batch, n := p.batches[0], 0
		for ; n < len(batch) && len(txs)+n < count && batch[n].Size() <= bytes; n++ {
			bytes -= batch[n].Size()
			p.bytes -= batch[n].Size()
		}
		txs, p.count = append(txs, batch[:n]...), p.count-n
		if n < len(batch) {
			p.batches[0] = batch[n:]
			break
		}
		p.batches[0], p.batches = nil, p.batches[1:]
	}
	return txs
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
