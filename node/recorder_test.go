package node

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

// recorder is an Application that outlives its node, as one with a disk would.
// It keeps whatever it is given, so that checks see gaps and repeats.
type recorder struct {
	mu      sync.Mutex
	commits []*block.Delivery
	limit   block.Index   // Apply blocks above it
	moved   chan struct{} // closed and replaced when limit changes
}

func newRecorder() *recorder { return &recorder{limit: math.MaxUint64, moved: make(chan struct{})} }

func (r *recorder) LastApplied(context.Context) (block.Index, error) { return r.count(), nil }

func (r *recorder) Apply(ctx context.Context, commit *block.Delivery) error {
	r.mu.Lock()
	for commit.Index > r.limit {
		moved := r.moved
		r.mu.Unlock()
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		}
		r.mu.Lock()
	}
	defer r.mu.Unlock()
	r.commits = append(r.commits, commit)
	return nil
}

// stallAfter makes the application hang on the commit after an index.
func (r *recorder) stallAfter(i block.Index) {
	r.mu.Lock()
	defer r.mu.Unlock()
	close(r.moved)
	r.limit, r.moved = i, make(chan struct{})
}

func (r *recorder) resume() { r.stallAfter(math.MaxUint64) }

func (r *recorder) history() []*block.Delivery {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clip(r.commits)
}

func (r *recorder) count() block.Index { return block.Index(len(r.history())) }

// data returns the transactions applied, sorted.
func (r *recorder) data() (data []string) {
	for _, commit := range r.history() {
		for tx := range commit.Data() {
			data = append(data, string(tx.Payload()))
		}
	}
	slices.Sort(data)
	return data
}

// checkAgreement waits until the members have applied the accepted
// transactions, and then some more commits, in which a repeat would show. All
// must have one unbroken chain that holds each transaction once.
func (c *cluster) checkAgreement(accepted []string, extra block.Index, members ...*member) {
	t := c.t
	t.Helper()
	var target block.Index
	for i, m := range members {
		waittest.Until(t, fmt.Sprint("the transactions at member ", i), func() bool { return len(m.app.data()) >= len(accepted) })
		target = max(target, m.app.count()+extra)
	}
	for i, m := range members {
		waittest.Until(t, fmt.Sprintf("commit %d at member %d", target, i), func() bool { return m.app.count() >= target })
		previous := &block.Record{Digest: c.genesis.ID()}
		for _, commit := range m.app.history() {
			if !commit.Follows(previous) {
				t.Fatalf("member %d: commit %d does not follow commit %d", i, commit.Index, previous.Index)
			}
			previous = commit.Record
		}
		if got, want := m.app.history()[target-1].Digest, members[0].app.history()[target-1].Digest; got != want {
			t.Errorf("member %d: commit %d is %s, and the first member has %s", i, target, got, want)
		}
		if got := m.app.data(); !slices.Equal(got, slices.Sorted(slices.Values(accepted))) {
			t.Errorf("member %d applied %q, want once each of %q", i, got, accepted)
		}
		if twins := m.Status().Equivocators; len(twins) > 0 && !slices.Equal(twins, []peer.ID{c.twinned}) {
			t.Errorf("member %d saw twins by %v", i, twins)
		}
	}
}
