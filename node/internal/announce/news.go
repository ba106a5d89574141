package announce

import (
	"slices"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// knownCommittees covers the epoch before ours, ours and the next.
const knownCommittees = 3

// news is what the commit topic has carried. It is safe for concurrent use.
type news struct {
	mu         sync.Mutex
	latest     block.Index
	committees []*block.Committee // by rising epoch
}

func (w *news) tip() block.Index {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.latest
}

// raise reports whether an index is the highest yet.
func (w *news) raise(i block.Index) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	fresh := i > w.latest
	w.latest = max(w.latest, i)
	return fresh
}

func (w *news) learn(c *block.Committee) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if n := len(w.committees); n == 0 || c.Epoch() > w.committees[n-1].Epoch() {
		w.committees = append(w.committees[max(0, n+1-knownCommittees):], c)
	}
}

// committee returns nil for an epoch that is long past, or yet to be proven.
func (w *news) committee(epoch block.Epoch) *block.Committee {
	w.mu.Lock()
	defer w.mu.Unlock()
	if i := slices.IndexFunc(w.committees, func(c *block.Committee) bool { return c.Epoch() == epoch }); i >= 0 {
		return w.committees[i]
	}
	return nil
}

func (w *news) hasEnded(epoch block.Epoch) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.ContainsFunc(w.committees, func(c *block.Committee) bool { return c.Epoch() > epoch })
}
