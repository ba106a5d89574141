package standing

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// waits times how long our next block is held back for leaders and voters.
//
// A wait as long as a round usually takes is free, since a distant leader needs
// that. The rest is a debt. It is paid off at a third of the author's share of
// the stake, so all faulty members together take under a ninth of the time. An
// author that owes a leader timeout is tardy.
type waits struct {
	timeout time.Duration
	// The smoothed time of a round, without its waits and with them.
	bare, whole time.Duration
	// fastest is the least that whole has been, in this spell and in the last. A
	// spell is long, so it has rounds that no slow leader held up.
	fastest   [2]time.Duration
	spellEnds time.Time
	lead      time.Duration // by how much the latest rounds beat the pace

	delaying block.AuthorSet
	since    time.Time
	total    time.Duration // in this round
	builtAt  time.Time
}

func newWaits(timeout time.Duration) waits {
	guess := timeout / 4
	return waits{timeout: timeout, bare: guess, whole: guess, fastest: [2]time.Duration{guess, guess}}
}

// pace returns a little more than the time of a round at the best of late.
func (w *waits) pace() time.Duration { return min(w.fastest[0], w.fastest[1], 4*w.bare) * 5 / 4 }

// usual returns the free wait. A validator far from the others gets their rounds
// in bursts, and may wait long without falling behind. So a wait is also free
// while the latest rounds keep the pace.
func (w *waits) usual() time.Duration { return max(w.bare, w.lead+w.pace()-w.bare) }

type debt struct {
	owed time.Duration
	at   time.Time
}

// Waiting says whom our next block now waits for. The load buys no free time here:
// a wait makes the next blocks larger, so each would excuse a longer one.
func (b *Book) Waiting(now time.Time, delaying block.AuthorSet) {
	w := &b.waits
	if w.delaying != (block.AuthorSet{}) {
		free := max(w.total, w.usual())
		w.total += min(max(now.Sub(w.since), 0), w.timeout) // beyond that, we were not running
		for a := range w.delaying.All() {
			b.owe(now, a, Tardy, w.total-free)
		}
	}
	w.delaying, w.since = delaying, now
}

// HeldUp notes that an author's block has come, for which other blocks have been
// suspended since some time. Such a wait is part of the bare round, so only half
// of that is free: the whole would let the author stretch it step by step.
func (b *Book) HeldUp(now time.Time, a block.Author, since time.Time) {
	w, counted := &b.waits, b.records[a].debts[Missed].at
	wait := now.Sub(timing.Later(since.Add(max(w.pace(), w.bare/2)), counted))
	b.owe(now, a, Missed, min(wait, w.timeout/4)) // one outage is no pattern
}

func (b *Book) owe(now time.Time, a block.Author, f Fault, wait time.Duration) {
	if wait <= 0 {
		return
	}
	d, c := &b.records[a].debts[f], b.committee
	paid := now.Sub(d.at) / time.Duration(3*(c.Total()/c.Stake(a)))
	d.owed, d.at = max(d.owed-max(paid, 0), 0)+wait, now
	if d.owed > b.waits.timeout {
		d.owed = b.waits.timeout
		b.Charge(now, a, f)
	}
}

// Built notes that we have built a block.
func (b *Book) Built(now time.Time) {
	w := &b.waits
	took := max(now.Sub(w.builtAt), w.total)
	w.lead = min(max(w.lead+w.pace()-took, 0), 2*w.pace())
	w.bare += (min(took-w.total, w.timeout/2) - w.bare) / 8
	w.whole += (min(took, w.timeout/2) - w.whole) / 8
	if now.After(w.spellEnds) {
		w.fastest, w.spellEnds = [2]time.Duration{w.whole, w.fastest[0]}, now.Add(b.timings.Forgiveness)
	}
	w.fastest[0] = min(w.fastest[0], w.whole)
	w.builtAt, w.total, w.delaying = now, 0, block.AuthorSet{}
}
