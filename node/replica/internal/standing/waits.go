package standing

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// waits times how long our next block is held back for leaders and voters.
//
// A wait as long as a round usually takes is free, since a distant leader needs
// that. The rest is a debt. It is paid off at a third of the author's share of
// the stake, so all faulty members together take under a ninth of the time. An
// author that owes a leader timeout is tardy.
type waits struct {
	timeout time.Duration
	usual   time.Duration // a round's time without its waits, smoothed

	delaying block.AuthorSet
	since    time.Time
	total    time.Duration // in this round
	builtAt  time.Time
}

type debt struct {
	owed time.Duration
	at   time.Time
}

// Waiting says whom our next block now waits for. Transit is how long blocks may
// rightly be on their way.
func (b *Book) Waiting(now time.Time, delaying block.AuthorSet, transit time.Duration) {
	w := &b.waits
	if w.delaying != (block.AuthorSet{}) {
		free := max(w.total, w.usual+transit)
		w.total += min(max(now.Sub(w.since), 0), w.timeout) // beyond that, we were not running
		for a := range w.delaying.All() {
			b.owe(now, a, w.total-free)
		}
	}
	w.delaying, w.since = delaying, now
}

func (b *Book) owe(now time.Time, a block.Author, wait time.Duration) {
	if wait <= 0 {
		return
	}
	d, c := &b.records[a].waited, b.committee
	paid := now.Sub(d.at) / time.Duration(3*(c.Total()/c.Stake(a)))
	d.owed, d.at = max(d.owed-max(paid, 0), 0)+wait, now
	if d.owed > b.waits.timeout {
		d.owed = b.waits.timeout
		b.Charge(now, a, Tardy)
	}
}

// Built notes that we have built a block.
func (b *Book) Built(now time.Time) {
	w := &b.waits
	took := min(max(now.Sub(w.builtAt)-w.total, 0), w.timeout/2)
	w.usual += (took - w.usual) / 8
	w.builtAt, w.total, w.delaying = now, 0, block.AuthorSet{}
}
