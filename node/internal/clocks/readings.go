package clocks

import (
	"cmp"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// reading is a validator's clock, as its latest block showed it.
type reading struct {
	// shown is the block's time, and offset how far our clock was ahead of it.
	shown, offset seconds
	at            time.Time
}

// readings holds the latest of each validator.
type readings map[peer.ID]reading

// median returns the reading in the middle of the stake, as a commit would take
// it. It needs a quorum, so that the middle lies between two honest clocks.
func (r readings) median(c *block.Committee) (reading, bool) {
	var heard []block.Member
	var total block.Stake
	for _, m := range c.Members() {
		if _, ok := r[m.ID]; ok {
			heard = append(heard, m)
			total += m.Stake
		}
	}
	if total < c.Quorum() {
		return reading{}, false
	}
	slices.SortFunc(heard, func(a, b block.Member) int { return cmp.Compare(r[b.ID].offset, r[a.ID].offset) })
	var below block.Stake
	for _, m := range heard {
		below += m.Stake
		if 2*below > total {
			return r[m.ID], true
		}
	}
	return reading{}, false
}

func secondsOf(t block.Timestamp) seconds { return seconds(t) / 1000 }

// finding is a fault that is reported only once it has lasted.
type finding struct {
	since  time.Time // zero while the fault is absent
	logged time.Time // zero until it has lasted
}

func (f *finding) stands() bool { return !f.logged.IsZero() }

// update takes whether the fault is present. It says whether to log it now, or
// that it is over.
func (f *finding) update(now time.Time, present bool, hold time.Duration) (warn, over bool) {
	if !present {
		over = f.stands()
		*f = finding{}
		return false, over
	}
	if f.since.IsZero() {
		f.since = now
	}
	warn = now.Sub(f.since) >= hold && (!f.stands() || now.Sub(f.logged) >= remindEvery)
	if warn {
		f.logged = now
	}
	return warn, false
}

// interrupt makes a fault that has not lasted yet start over.
func (f *finding) interrupt() {
	if !f.stands() {
		*f = finding{}
	}
}
