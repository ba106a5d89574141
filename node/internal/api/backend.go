package api

import (
	"context"
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/locate"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// The errors of a [Backend] that have a status code of their own.
var (
	ErrPoolFull = pool.ErrFull
	ErrStopping = errors.New("the node is stopping")
	ErrPruned   = errors.New("the commit is pruned")
)

// Backend is the node behind the API. It must be safe for concurrent use.
type Backend interface {
	Reporter
	Pool
	Finder
	History
	Board
}

// Reporter says how the node is doing.
type Reporter interface {
	// Status describes the node.
	Status() client.Status
	// Committee describes the current epoch.
	Committee() client.Committee
	// Ready returns nil if the node is caught up and committing, or else why not.
	Ready() error
}

// Pool takes data to be ordered.
type Pool interface {
	// SubmitFrom accepts all of txs, or none with [ErrPoolFull] or [ErrStopping].
	// It may keep the slices.
	SubmitFrom(from share.Client, txs []block.Tx) error
	// HasRoomFor guesses whether SubmitFrom would take that many bytes. It must be
	// cheap: it saves an overloaded node from keeping and hashing a body.
	HasRoomFor(from share.Client, bytes int) bool
	// Watch reports the next commit that delivers a transaction, so call it
	// before SubmitFrom. A closed channel means that the node is stopping.
	Watch(tx block.Digest) (committed <-chan block.Index, cancel func())
}

// Finder looks for data.
type Finder interface {
	// Find says where the data with a digest is, or returns [locate.ErrBusy].
	Find(ctx context.Context, tx block.Digest) (locate.Place, error)
}

// History reads commits.
type History interface {
	// Tip returns the latest commit that can be read.
	Tip() block.Index
	// Commit returns a commit, or [ErrPruned]. Past the tip it waits until the
	// commit is made or ctx ends.
	Commit(ctx context.Context, i block.Index) (*block.Delivery, error)
}

// Board has what the dashboard shows.
type Board interface {
	// Dashboard returns the state that all of the dashboard's viewers share.
	Dashboard() (web.Encoded, error)
	// Loaded returns the latest commits that hold transactions, newest first.
	Loaded() []web.Commit
}
