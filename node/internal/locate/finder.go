package locate

import (
	"context"
	"errors"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	// maxSearches is how many look-ups run at once. Others wait.
	maxSearches = 2
	// patience bounds a look-up, with its wait for a turn, the core and the index.
	patience = 10 * time.Second
)

// ErrBusy means that a look-up ran out of time, and so says nothing of the data.
var ErrBusy = errors.New("the node cannot search its commits just now")

// Place is where some data is. With neither Pending nor Commit, it is unknown.
type Place struct {
	// Pending is set while the node holds a copy that is not committed. An earlier
	// commit of equal data was another submission, so Commit is then 0.
	Pending bool
	// Commit is the latest that holds the data, within Searched.
	Commit   block.Index
	Searched Window
}

// Finder looks for data everywhere in a node. It is safe for concurrent use.
type Finder struct {
	index *Index
	pool  *pool.Pool
	core  *driver.Core
	turns chan struct{}
}

// NewFinder returns a finder.
func NewFinder(index *Index, waiting *pool.Pool, core *driver.Core) *Finder {
	return &Finder{index: index, pool: waiting, core: core, turns: make(chan struct{}, maxSearches)}
}

// holdings is what a node had not seen committed when its latest commit was tip.
type holdings struct {
	txs [][]block.Tx
	tip block.Index
}

// Find never misses data on its way from the pool to a commit. Only the core moves
// it, so the core takes one picture of both, and the index is searched up to there.
func (f *Finder) Find(ctx context.Context, tx block.Digest) (Place, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	select {
	case f.turns <- struct{}{}:
		defer func() { <-f.turns }()
	case <-ctx.Done():
		return Place{}, ErrBusy
	}
	held, ok := driver.Ask(ctx, f.core, func(r *replica.Replica) holdings {
		return holdings{append(r.Held(), f.pool.Held()...), f.core.View().Tip.Index}
	})
	if !ok {
		return Place{}, ErrBusy
	}
	for _, txs := range held.txs {
		for i := range txs {
			if txs[i].Digest == tx && txs[i].Kind() == block.KindData {
				return Place{Pending: true}, nil
			}
		}
	}
	commit, searched, err := f.index.Find(ctx, tx, held.tip)
	if err != nil && (ctx.Err() != nil || errors.Is(err, feed.ErrClosed)) {
		err = ErrBusy
	}
	return Place{Commit: commit, Searched: searched}, err
}
