package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
)

// ErrPoolFull is back-pressure: submit the same data again a little later.
var ErrPoolFull = api.ErrPoolFull

// Submit queues opaque data to be ordered, and returns its digest. The data is
// delivered once, unless the process dies before it is in a block.
func (n *Node) Submit(data []byte) (block.Digest, error) {
	tx, err := block.NewTx(block.KindData, data)
	if err != nil {
		return block.Digest{}, err
	}
	return tx.Digest, backend{n}.Submit([]block.Tx{tx})
}

// backend is the node as the HTTP API sees it.
type backend struct{ *Node }

func (b backend) Submit(txs []block.Tx) error {
	switch err := b.pool.Add(txs); {
	case errors.Is(err, pool.ErrFull):
		return api.ErrPoolFull
	case err != nil:
		return api.ErrStopping
	}
	b.metrics.accepted.Add(float64(len(txs)))
	b.history.Accepted(txs, time.Now())
	return nil
}

func (b backend) HasRoom(bytes int) bool { return b.pool.HasRoom(bytes) }

func (b backend) Watch(tx block.Digest) (<-chan block.Index, func()) { return b.feed.Watch(tx) }

func (b backend) Tip() block.Index {
	tip, _ := b.feed.Tip()
	return tip
}

func (b backend) Commit(ctx context.Context, i block.Index) (*block.Delivery, error) {
	d, err := b.feed.Get(ctx, i)
	switch {
	case i < b.store.Earliest():
		return nil, fmt.Errorf("%w, and this node's earliest is %d", api.ErrPruned, b.store.Earliest())
	case errors.Is(err, feed.ErrClosed):
		return nil, api.ErrStopping
	}
	return d, err
}
