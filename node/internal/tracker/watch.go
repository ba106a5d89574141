package tracker

import (
	"context"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// Watch follows a list of transactions until it is closed. However long the
// list, its owner is woken once.
type Watch struct {
	tracker *Tracker
	want    client.Stage
	entries []*entry
	short   int // the distinct entries that have neither reached want nor been dropped
	wake    chan struct{}
}

// Watch follows transactions to a stage, whether or not they are known yet.
func (t *Tracker) Watch(ctx context.Context, want client.Stage, txs ...block.Digest) (*Watch, error) {
	if err := t.await(ctx); err != nil {
		return nil, err
	}
	w := &Watch{tracker: t, want: want, entries: make([]*entry, len(txs)), wake: make(chan struct{}, 1)}
	t.mu.Lock()
	for i, tx := range txs {
		e := t.entry(tx)
		w.entries[i] = e
		if n := len(e.watches); n > 0 && e.watches[n-1] == w {
			continue // it is in the list twice
		}
		e.watches = append(e.watches, w)
		if !ends(e.Stage, want) {
			w.short++
		}
	}
	t.mu.Unlock()
	// A later checkpoint reaches the entries, and an earlier one is on disk.
	if err := t.loadCheckpointed(ctx, txs); err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

func (w *Watch) moved(from, to client.Stage) {
	if ends(from, w.want) {
		w.short++
	}
	if ends(to, w.want) {
		w.short--
	}
	if w.short == 0 {
		select {
		case w.wake <- struct{}{}:
		default:
		}
	}
}

// States returns the present states, in order, and whether the wait is over.
func (w *Watch) States() (states []State, over bool) {
	states = make([]State, len(w.entries))
	w.tracker.mu.Lock()
	defer w.tracker.mu.Unlock()
	for i, e := range w.entries {
		states[i] = e.State
	}
	return states, w.short == 0
}

// Wait returns the states once each has reached the stage or been dropped.
// With an error it returns how far they have come.
func (w *Watch) Wait(ctx context.Context) ([]State, error) {
	for {
		states, over := w.States()
		switch {
		case over:
			return states, nil
		case ctx.Err() != nil:
			return states, ctx.Err()
		}
		select {
		case <-w.wake:
		case <-ctx.Done():
		case <-w.tracker.closed:
			return states, ErrClosed
		}
	}
}

// Close ends the watch.
func (w *Watch) Close() {
	t := w.tracker
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range w.entries {
		e.watches = slices.DeleteFunc(e.watches, func(other *Watch) bool { return other == w })
		t.release(e)
	}
}
