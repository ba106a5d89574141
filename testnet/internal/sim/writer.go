package sim

import (
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/node/replica"
)

// writer holds a replica's effects until their write is done. As the real
// node's does, it takes all that is queued as one group, with one sync.
type writer struct {
	process  *process
	syncTime time.Duration
	// written takes a group whose time is up.
	written func(group []replica.Effects, sync bool)

	writing, queued []replica.Effects
}

func (w *writer) add(out replica.Effects) {
	w.queued = append(w.queued, out)
	w.start()
}

func (w *writer) start() {
	if w.busy() || len(w.queued) == 0 {
		return
	}
	w.writing, w.queued = w.queued, nil
	if slices.ContainsFunc(w.writing, func(out replica.Effects) bool { return out.Write.Sync }) {
		w.process.later(w.syncTime, func() { w.finish(true) })
	} else {
		w.finish(false)
	}
}

func (w *writer) finish(sync bool) {
	group := w.writing
	w.writing = nil
	w.written(group, sync)
	w.start()
}

func (w *writer) busy() bool { return len(w.writing) > 0 }

// pending returns all that waits for the disk.
func (w *writer) pending() []replica.Effects { return slices.Concat(w.writing, w.queued) }

// abort forgets what is pending. It returns the group that was being written,
// of which any part may have reached the disk.
func (w *writer) abort() []replica.Effects {
	group := w.writing
	w.writing, w.queued = nil, nil
	return group
}
