// Package stamp chooses the time that a validator writes into its blocks.
//
// Commit time never runs backwards. If the validators' clocks have been ahead and
// are put right, it is left in the future. Were every block to carry its author's
// clock, commit time would stand still until the clocks arrived there, and with it
// the epochs, the faucet's minute and the pruning.
//
// So a validator whose clock is behind commit time carries that time on, at half
// speed. The clocks then gain on it, and take over once they have passed it. Any
// timestamp makes a valid block, so this is each validator's own policy: if too
// few follow it to move the median, nothing changes for anyone.
//
// Faulty validators gain nothing by it. A commit's time is at most an honest
// stamp, and an honest stamp is at most a time that an honest clock once showed,
// plus half of what has passed since.
//
// The package reads no clock itself.
package stamp

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// slowdown is how many times slower than real time commit time is carried on.
const slowdown = 2

// ShowsClock reports whether the blocks of a round always hold their authors'
// own clocks. Half of all rounds do, so that nodes can tell a wrong clock of their
// own from a commit time that is ahead of everybody's. A low time in those does
// no harm: the commit repeats the time of the one before.
func ShowsClock(round block.Round) bool { return round%2 == 1 }

// Stamper is one validator's policy. Its zero value is ready for use.
type Stamper struct {
	// from is the commit time that is being carried on, and since is when we saw it.
	from  block.Timestamp
	since time.Time
}

// Stamp returns the timestamp for our block of a round. Clock is what the wall
// clock shows, and committed the time of the latest commit. Now serves only to
// measure how much time passes, and must not step.
func (s *Stamper) Stamp(round block.Round, clock, committed block.Timestamp, now time.Time) block.Timestamp {
	if s.since.IsZero() || committed > s.carried(now) {
		s.from, s.since = committed, now
	}
	if ShowsClock(round) {
		return clock
	}
	return max(clock, s.carried(now))
}

func (s *Stamper) carried(now time.Time) block.Timestamp {
	return s.from + block.Timestamp(max(now.Sub(s.since), 0).Milliseconds()/slowdown)
}
