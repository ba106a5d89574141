package feed

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The most that stays in memory, besides the newest commit.
const (
	maxBytes   = 16 << 20
	maxCommits = 1024
)

// objectOverhead is about what an output takes besides its data.
const objectOverhead = 128

// ErrClosed is returned to readers that wait when the feed is closed.
var ErrClosed = errors.New("the node has stopped")

// Feed is safe for concurrent use.
type Feed struct {
	load func(block.Index) (*block.Delivery, error)

	mu       sync.Mutex
	recent   []*block.Delivery // ends at tip
	bytes    int
	tip      block.Index
	grewAt   time.Time
	grew     chan struct{} // closed and replaced when the tip rises
	closed   bool
	watchers map[block.Digest][]chan block.Index
}

// New returns a feed whose commits up to tip come from load.
func New(tip block.Index, load func(block.Index) (*block.Delivery, error)) *Feed {
	return &Feed{load: load, tip: tip, grew: make(chan struct{}), watchers: map[block.Digest][]chan block.Index{}}
}

// Publish adds the next commits. They must be readable through load already.
func (f *Feed) Publish(commits []*block.Delivery) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(commits) == 0 || f.closed {
		return
	}
	for _, d := range commits {
		f.recent, f.bytes, f.tip = append(f.recent, d), f.bytes+size(d), d.Index
		f.notify(d)
	}
	for len(f.recent) > 1 && (f.bytes > maxBytes || len(f.recent) > maxCommits) {
		f.bytes -= size(f.recent[0])
		f.recent[0], f.recent = nil, f.recent[1:]
	}
	close(f.grew)
	f.grew, f.grewAt = make(chan struct{}), time.Now()
}

// Skip moves the tip past commits that will never be published.
func (f *Feed) Skip(tip block.Index) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return
	}
	close(f.grew)
	f.recent, f.bytes, f.tip, f.grew, f.grewAt = nil, 0, tip, make(chan struct{}), time.Time{}
}

func size(d *block.Delivery) (bytes int) {
	for _, b := range d.Blocks {
		bytes += len(b.Bytes())
	}
	for _, r := range d.Results {
		for _, o := range r.Outputs {
			bytes += objectOverhead + len(o.Data)
		}
	}
	return bytes
}

// Tip returns the latest commit, and when it was published. The time is zero
// if that was before the node started, or the feed has just skipped.
func (f *Feed) Tip() (block.Index, time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.tip, f.grewAt
}

// Get returns a commit, and waits for it if it is past the tip.
func (f *Feed) Get(ctx context.Context, i block.Index) (*block.Delivery, error) {
	for {
		f.mu.Lock()
		tip, grew, closed := f.tip, f.grew, f.closed
		var d *block.Delivery
		if i <= tip && tip-i < block.Index(len(f.recent)) {
			d = f.recent[len(f.recent)-1-int(tip-i)]
		}
		f.mu.Unlock()
		switch {
		case closed:
			return nil, ErrClosed
		case d != nil:
			return d, nil
		case i <= tip:
			return f.load(i)
		}
		select {
		case <-grew:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// Close ends every wait.
func (f *Feed) Close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return
	}
	f.closed = true
	close(f.grew)
	for _, watchers := range f.watchers {
		for _, w := range watchers {
			close(w)
		}
	}
	clear(f.watchers)
}
