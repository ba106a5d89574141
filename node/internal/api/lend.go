package api

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// entryOverhead is about what a transaction or an object takes besides its data.
const entryOverhead = 64

// lender bounds the memory of the commits that readers hold. An old commit is
// loaded for each reader, and a slow reader keeps it for as long as it likes.
type lender struct {
	history History
	quiet   time.Duration // the longest wait for a commit past the tip
	loading chan struct{} // a place for each load from disk
	bytes   *quota

	mu    sync.Mutex
	loans map[*block.Delivery]loan // readers at the tip share one commit
}

type loan struct{ readers, bytes int64 }

func newLender(history History, bytes *quota, quiet time.Duration) *lender {
	return &lender{history: history, quiet: quiet, loading: make(chan struct{}, maxLoads), bytes: bytes, loans: map[*block.Delivery]loan{}}
}

// with lends a commit to a function. Past the tip it waits for it.
func (l *lender) with(ctx context.Context, i block.Index, use func(*block.Delivery)) error {
	d, err := l.load(ctx, i)
	if err != nil {
		return err
	}
	if !l.lend(d) {
		return refuse(http.StatusTooManyRequests, "the node is at its limit of %d bytes of commits being sent: try again shortly", l.bytes.limit)
	}
	defer l.takeBack(d)
	use(d)
	return nil
}

func (l *lender) load(ctx context.Context, i block.Index) (*block.Delivery, error) {
	if i > l.history.Tip() {
		// Only a write shows for certain that a reader has gone.
		ctx, cancel := context.WithTimeout(ctx, l.quiet)
		defer cancel()
		return l.history.Commit(ctx, i)
	}
	select {
	case l.loading <- struct{}{}:
		defer func() { <-l.loading }()
		return l.history.Commit(ctx, i)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (l *lender) lend(d *block.Delivery) bool {
	size := weigh(d)
	l.mu.Lock()
	defer l.mu.Unlock()
	held, shared := l.loans[d]
	if !shared {
		// A commit over the whole limit can still be read, alone.
		held.bytes = min(size, l.bytes.limit)
		if !l.bytes.take(held.bytes) {
			return false
		}
	}
	held.readers++
	l.loans[d] = held
	return true
}

func (l *lender) takeBack(d *block.Delivery) {
	l.mu.Lock()
	defer l.mu.Unlock()
	held := l.loans[d]
	held.readers--
	if held.readers > 0 {
		l.loans[d] = held
		return
	}
	delete(l.loans, d)
	l.bytes.release(held.bytes)
}

func weigh(d *block.Delivery) int64 {
	size := 0
	for _, b := range d.Blocks {
		for i := range b.Txs {
			size += entryOverhead + len(b.Txs[i].Bytes)
		}
	}
	for _, r := range d.Results {
		size += entryOverhead * (1 + len(r.Spent) + len(r.Outputs))
		for i := range r.Outputs {
			size += len(r.Outputs[i].Data)
		}
	}
	return int64(size)
}
