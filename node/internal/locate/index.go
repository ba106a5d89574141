package locate

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	entryBytes = 8
	// An entry's low bits are its commit's distance from the chunk's first.
	placeMask = 1<<16 - 1
	// backfill is how far back a node indexes a history that has no index yet.
	backfill = 16384
)

// bounds are the sizes of the index. A chunk ends with the commit that takes it
// to one of the first three, which also bound the work after a restart.
type bounds struct{ txs, commits, bytes, chunks int }

var defaultBounds = bounds{txs: 1 << 17, commits: 1 << 13, bytes: 128 << 20, chunks: 256}

// Index knows which commits hold which data. It is safe for concurrent use.
type Index struct {
	feed   *feed.Feed
	disk   *store.Chunks
	oldest func() block.Index // the first commit that is not pruned
	bounds bounds

	mu     sync.Mutex
	stored []store.Chunk // oldest first; readers share it, so it is replaced and never changed
	open   openChunk
	grew   chan struct{} // if not nil, closed when a commit is added
}

// openChunk is the commits from first up to next.
type openChunk struct {
	first, next block.Index
	lists       [256][]byte
	txs, bytes  int
}

// NewIndex goes on from the stored chunks.
func NewIndex(commits *feed.Feed, disk *store.Chunks, oldest func() block.Index) (*Index, error) {
	stored, err := disk.List()
	if err != nil {
		return nil, fmt.Errorf("reading the index of data: %w", err)
	}
	tip, _ := commits.Tip()
	next := max(tip, backfill) - backfill + 1
	if len(stored) > 0 {
		next = stored[len(stored)-1].Last + 1
	}
	return &Index{feed: commits, disk: disk, oldest: oldest, bounds: defaultBounds, stored: stored, open: openChunk{first: next, next: next}}, nil
}

// Run indexes commits until ctx ends or the store fails.
func (x *Index) Run(ctx context.Context) error {
	for ctx.Err() == nil {
		next := max(x.open.next, x.oldest()) // only this goroutine changes the chunk
		d, err := x.feed.Get(ctx, next)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, replica.ErrNotFound) && next < x.oldest():
			continue
		case err == nil:
			err = x.add(d)
		}
		if err != nil {
			return fmt.Errorf("indexing commit %d: %w", next, err)
		}
	}
	return nil
}

func fingerprint(tx *block.Digest) uint64 { return binary.BigEndian.Uint64(tx[1:]) &^ placeMask }

func (x *Index) add(d *block.Delivery) error {
	c := &x.open
	x.mu.Lock()
	if d.Index != c.next { // all before it is pruned or skipped
		*c = openChunk{first: d.Index}
	}
	for _, b := range d.Blocks {
		c.bytes += len(b.Bytes())
		for i := range b.Txs {
			if tx := &b.Txs[i]; tx.Kind() == block.KindData {
				list := &c.lists[tx.Digest[0]]
				*list = binary.BigEndian.AppendUint64(*list, fingerprint(&tx.Digest)|uint64(d.Index-c.first))
				c.txs++
			}
		}
	}
	c.next = d.Index + 1
	if x.grew != nil {
		close(x.grew)
		x.grew = nil
	}
	x.mu.Unlock()
	if c.txs < x.bounds.txs && c.bytes < x.bounds.bytes && int(c.next-c.first) < x.bounds.commits {
		return nil
	}
	return x.seal()
}

// seal stores the open chunk, and deletes those that are pruned or too many.
func (x *Index) seal() error {
	c := &x.open
	chunk := store.Chunk{First: c.first, Last: c.next - 1}
	stored := append(slices.Clone(x.stored), chunk)
	for len(stored) > x.bounds.chunks || len(stored) > 1 && stored[0].Last < x.oldest() {
		stored = stored[1:]
	}
	if err := x.disk.Add(chunk, &c.lists, stored[0]); err != nil {
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.stored, c.first, c.txs, c.bytes = stored, c.next, 0, 0
	for i := range c.lists {
		c.lists[i] = c.lists[i][:0]
	}
	return nil
}

// Window is the commits that a search has covered. It is empty if Last is below First.
type Window struct{ First, Last block.Index }

// Find returns the latest commit that holds some data, or 0. It first waits until
// the index has reached a commit.
func (x *Index) Find(ctx context.Context, tx block.Digest, reached block.Index) (block.Index, Window, error) {
	if err := x.await(ctx, reached); err != nil {
		return 0, Window{}, err
	}
	x.mu.Lock()
	stored, open := x.stored, store.Chunk{First: x.open.first, Last: x.open.next - 1}
	list := slices.Clone(x.open.lists[tx[0]])
	x.mu.Unlock()

	window := Window{First: open.First, Last: open.Last}
	if len(stored) > 0 {
		window.First = stored[0].First
	}
	window.First = max(window.First, x.oldest())
	found, err := x.search(ctx, open, list, tx)
	for i := len(stored) - 1; i >= 0 && found == 0 && err == nil && stored[i].Last >= window.First; i-- {
		list, err = x.disk.Read(stored[i], tx[0])
		if err == nil {
			found, err = x.search(ctx, stored[i], list, tx)
		}
	}
	return found, window, err
}

func (x *Index) await(ctx context.Context, reached block.Index) error {
	for {
		x.mu.Lock()
		if x.open.next > reached || x.oldest() > reached {
			x.mu.Unlock()
			return nil
		}
		if x.grew == nil {
			x.grew = make(chan struct{})
		}
		grew := x.grew
		x.mu.Unlock()
		select {
		case <-grew:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// search believes an entry only once it has seen the commit, since anyone can
// make two pieces of data whose digests start alike.
func (x *Index) search(ctx context.Context, chunk store.Chunk, list []byte, tx block.Digest) (block.Index, error) {
	want := fingerprint(&tx)
	var checked block.Index
	for at := len(list) - entryBytes; at >= 0; at -= entryBytes {
		entry := binary.BigEndian.Uint64(list[at:])
		index := chunk.First + block.Index(entry&placeMask)
		if entry&^placeMask != want || index == checked {
			continue
		}
		checked = index
		d, err := x.feed.Get(ctx, index)
		if index < x.oldest() {
			return 0, nil
		}
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return 0, err
		}
		for held := range d.Data() {
			if held.Digest == tx {
				return index, nil
			}
		}
	}
	return 0, nil
}
