package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/health"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// backend is the parts that the HTTP API reaches, as an [api.Backend].
type backend struct {
	api.Reporter
	api.Finder
	*entrance
	feed     *feed.Feed
	earliest func() block.Index
	board    *web.Board
}

func (b backend) Watch(tx block.Digest) (<-chan block.Index, func()) { return b.feed.Watch(tx) }

func (b backend) Tip() block.Index {
	tip, _ := b.feed.Tip()
	return tip
}

func (b backend) Commit(ctx context.Context, i block.Index) (*block.Delivery, error) {
	d, err := b.feed.Get(ctx, i)
	switch {
	case i < b.earliest():
		return nil, fmt.Errorf("%w, and this node's earliest is %d", api.ErrPruned, b.earliest())
	case errors.Is(err, feed.ErrClosed):
		return nil, api.ErrStopping
	}
	return d, err
}

func (b backend) Dashboard() (web.Encoded, error) { return b.board.State() }

func (b backend) Loaded() []web.Commit { return b.recorder.Loaded() }

// reading describes a node for the dashboard.
func reading(core *driver.Core, monitor *health.Monitor, waiting *pool.Pool, peers func() []peer.ID) web.Reading {
	survey := core.Survey() // first, as it may take a while
	pooled, _ := waiting.Size()
	return web.Reading{Survey: survey, Status: monitor.Status(), Problem: monitor.Ready(), Closing: core.View().Closing, Pool: pooled, Peers: peers()}
}
