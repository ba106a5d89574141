package api

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// entryOverhead is about what a transaction or an object takes besides its data.
const entryOverhead = 64

// lender bounds the memory of the commits that readers hold. An old commit is
// loaded for each reader, and a slow reader keeps it for as long as it likes.
type lender struct {
	history  History
	patience time.Duration // the longest wait for a commit past the tip
	loading  chan struct{} // a place for each load from disk
	bytes    *quota
	pacer    *share.Pacer

	mu    sync.Mutex
	loans map[*block.Delivery]loan // readers at the tip share one commit
}

type loan struct {
	readers, bytes int64
	holder         share.Client // the first reader, whose quota it counts against
}

func newLender(history History, bytes *quota, pacer *share.Pacer, patience time.Duration) *lender {
	return &lender{history: history, patience: patience, pacer: pacer, loading: make(chan struct{}, maxLoads), bytes: bytes, loans: map[*block.Delivery]loan{}}
}

// with lends a commit to a function. Past the tip it waits for it.
func (l *lender) with(ctx context.Context, i block.Index, use func(*block.Delivery)) error {
	d, err := l.load(ctx, i)
	if err != nil {
		return err
	}
	if !l.lend(share.ClientOf(ctx), d) {
		return refuse(http.StatusTooManyRequests, "the node is at its limit of %d bytes of commits being sent: try again shortly", l.bytes.Limit)
	}
	defer l.takeBack(d)
	use(d)
	return nil
}

// load charges the client for a commit, and returns it.
func (l *lender) load(ctx context.Context, i block.Index) (*block.Delivery, error) {
	d, err := l.fetch(ctx, i)
	if err == nil {
		l.pacer.Charge(share.ClientOf(ctx), commitCost+commitByteCost*time.Duration(weigh(d)))
	}
	return d, err
}

func (l *lender) fetch(ctx context.Context, i block.Index) (*block.Delivery, error) {
	if i > l.history.Tip() {
		ctx, cancel := context.WithTimeout(ctx, l.patience)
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

func (l *lender) lend(to share.Client, d *block.Delivery) bool {
	size := weigh(d)
	l.mu.Lock()
	defer l.mu.Unlock()
	held, shared := l.loans[d]
	if !shared {
		// A commit over the whole limit can still be read, alone.
		held.bytes, held.holder = min(size, l.bytes.Limit), to
		if !l.bytes.take(to, held.bytes) {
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
	l.bytes.release(held.holder, held.bytes)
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
