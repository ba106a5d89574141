package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// backend is the node as the HTTP API sees it.
type backend struct{ *Node }

func (b backend) Submit(txs []block.Tx) error { return b.enqueue(txs) }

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

func (b backend) Dashboard() (web.Encoded, error) { return b.board.State() }

func (b backend) Loaded() []web.Commit { return b.recorder.Loaded() }
