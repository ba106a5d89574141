package apitest

import (
	"context"
	"errors"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/locate"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// Faults are the ways in which a [Backend] can be told to go wrong.
type Faults struct {
	// NoRoom makes HasRoomFor say no.
	NoRoom bool
	// Stalled accepts transactions and never commits them.
	Stalled bool
	// Pruned is the latest commit that is gone.
	Pruned block.Index
	// Submit, Ready and Commit are returned by the methods of those names.
	Submit, Ready, Commit error
}

// Backend makes a commit of each submission, at once.
type Backend struct {
	mu       sync.Mutex
	faults   Faults
	commits  []*block.Delivery
	grown    chan struct{}
	watchers map[chan block.Index]block.Digest
}

// NewBackend returns a backend with no commits.
func NewBackend() *Backend {
	return &Backend{grown: make(chan struct{}), watchers: map[chan block.Index]block.Digest{}}
}

// Set replaces the backend's faults.
func (b *Backend) Set(f Faults) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.faults = f
}

// Watchers returns how many watches are not yet cancelled.
func (b *Backend) Watchers() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.watchers)
}

// Status implements [api.Backend].
func (b *Backend) Status() client.Status {
	return client.Status{PeerID: block.NewSigner([32]byte{}).ID(), Role: "validator", CommitIndex: b.Tip(), Ready: b.Ready() == nil}
}

// Committee implements [api.Backend].
func (b *Backend) Committee() client.Committee {
	return client.Committee{Epoch: 3, Members: []block.Member{{ID: b.Status().PeerID, Stake: 1}}, Quorum: 1}
}

// Ready implements [api.Backend].
func (b *Backend) Ready() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.faults.Ready
}

// HasRoomFor implements [api.Backend].
func (b *Backend) HasRoomFor(share.Client, int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return !b.faults.NoRoom
}

// SubmitFrom implements [api.Backend].
func (b *Backend) SubmitFrom(_ share.Client, txs []block.Tx) error { return b.Submit(txs) }

// Submit makes a commit of txs.
func (b *Backend) Submit(txs []block.Tx) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.faults.Submit != nil || b.faults.Stalled {
		return b.faults.Submit
	}
	index := block.Index(len(b.commits) + 1)
	record := block.Record{Index: index, Epoch: 3, Timestamp: block.Timestamp(1000 * index)}.Seal()
	b.commits = append(b.commits, &block.Delivery{Record: record, Blocks: []*block.Block{{Txs: txs}}})
	close(b.grown)
	b.grown = make(chan struct{})
	for committed, digest := range b.watchers {
		for _, tx := range txs {
			if tx.Digest == digest && len(committed) == 0 {
				committed <- index
			}
		}
	}
	return nil
}

// Watch implements [api.Backend].
func (b *Backend) Watch(tx block.Digest) (<-chan block.Index, func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	committed := make(chan block.Index, 1)
	b.watchers[committed] = tx
	return committed, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.watchers, committed)
	}
}

// Find implements [api.Backend]. While the backend is stalled, everything is pending.
func (b *Backend) Find(_ context.Context, digest block.Digest) (place locate.Place, _ error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.faults.Stalled {
		return locate.Place{Pending: true}, nil
	}
	for _, d := range b.commits {
		for tx := range d.Data() {
			if tx.Digest == digest {
				place.Commit = d.Index
			}
		}
	}
	return place, nil
}

// Dashboard implements [api.Backend]. It takes a real node to fill one.
func (b *Backend) Dashboard() (web.Encoded, error) {
	return web.Encoded{}, errors.ErrUnsupported
}

// Loaded implements [api.Backend].
func (b *Backend) Loaded() []web.Commit { return nil }

// Tip implements [api.Backend].
func (b *Backend) Tip() block.Index {
	b.mu.Lock()
	defer b.mu.Unlock()
	return block.Index(len(b.commits))
}

// Commit implements [api.Backend].
func (b *Backend) Commit(ctx context.Context, i block.Index) (*block.Delivery, error) {
	for {
		b.mu.Lock()
		faults, commits, grown := b.faults, b.commits, b.grown
		b.mu.Unlock()
		switch {
		case faults.Commit != nil:
			return nil, faults.Commit
		case i <= faults.Pruned:
			return nil, api.ErrPruned
		case i <= block.Index(len(commits)):
			return commits[i-1], nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
