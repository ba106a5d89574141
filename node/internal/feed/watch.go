package feed

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Watch reports the next commit that delivers a data transaction. The channel
// is closed if the feed closes first. The caller bounds the number of watches.
func (f *Feed) Watch(tx block.Digest) (committed <-chan block.Index, cancel func()) {
	w := make(chan block.Index, 1)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		close(w)
	} else {
		f.watchers[tx] = append(f.watchers[tx], w)
	}
	return w, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.watchers[tx] = slices.DeleteFunc(f.watchers[tx], func(other chan block.Index) bool { return other == w })
		if len(f.watchers[tx]) == 0 {
			delete(f.watchers, tx)
		}
	}
}

func (f *Feed) notify(d *block.Delivery) {
	if len(f.watchers) == 0 {
		return
	}
	for tx := range d.Data() {
		if watchers, ok := f.watchers[tx.Digest]; ok {
			for _, w := range watchers {
				w <- d.Index
			}
			delete(f.watchers, tx.Digest)
		}
	}
}
