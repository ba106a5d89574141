package repair

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// UnheardRounds is how many rounds may pass without a sign that the others hear
// us, before we suspect that messages are lost.
const UnheardRounds block.Round = 16

// Watch notices that rounds have stopped, or go on without us. Gossip may drop
// anything, so progress never depends on it: the node then compares notes with its peers.
type Watch struct {
	timings *timing.Timings
	idle    time.Duration // how long a round takes without work

	round   block.Round // the highest quorum
	since   time.Time   // when it was reached
	next    time.Time   // the earliest time for more greetings
	backoff time.Duration

	own     block.Round // of our latest block
	builtAt time.Time
	heard   block.Round // our latest when a block of ours was last delivered, or named to peers

	outlineAt time.Time // the earliest time to ask for another outline
}

// NewWatch starts to watch an epoch.
func NewWatch(t *timing.Timings, idle time.Duration, now time.Time) *Watch {
	return &Watch{timings: t, idle: idle, since: now}
}

// Built notes our new block.
func (w *Watch) Built(round block.Round, now time.Time) { w.own, w.builtAt = round, now }

// BuiltAt returns when we built our latest block.
func (w *Watch) BuiltAt() time.Time { return w.builtAt }

// Delivered notes that a commit holds a block of ours.
func (w *Watch) Delivered() { w.heard = w.own }

// Stalled reports whether the highest round has stalled.
func (w *Watch) Stalled() bool { return w.backoff > 0 }

// Check reports whether to greet peers now because of a stall, and when to call
// again. While the stall lasts, the time between greetings grows.
func (w *Watch) Check(now time.Time, quorum block.Round, transit time.Duration) (greet bool, wake time.Time) {
	if quorum > w.round {
		w.round, w.since, w.backoff = quorum, now, 0
	}
	due := w.since.Add(w.idle + w.timings.Stall)
	if w.own > w.round { // we have done our part
		due = timing.Later(w.since, w.builtAt).Add(w.timings.Stall)
	}
	due = timing.Later(due, w.next).Add(transit)
	if now.Before(due) {
		return false, due
	}
	w.backoff = min(w.backoff+w.timings.Stall/2, 4*w.timings.Stall)
	w.next = now.Add(w.backoff)
	return true, w.next
}

// Unheard reports whether to name our latest block to the members, because none
// of ours is delivered. They may be a quorum without us, and then no round stalls.
func (w *Watch) Unheard() bool {
	if w.own < w.heard+UnheardRounds {
		return false
	}
	w.heard = w.own
	return true
}

// Deep notes that a fetched block lacks its parents too, and reports whether to
// ask its sender for an outline of the history instead of one round at a time.
func (w *Watch) Deep(now time.Time) bool {
	if now.Before(w.outlineAt) {
		return false
	}
	w.outlineAt = now.Add(w.timings.Retry)
	return true
}
