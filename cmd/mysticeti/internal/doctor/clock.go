package doctor

import (
	"context"
	"time"

	"github.com/mysticeti-go/mysticeti/p2p/light"
)

const (
	// maxSkew is how far a clock may be off, beyond the time that a commit takes.
	maxSkew = 2 * time.Second
	// paceSample is how long commit time is watched, to learn how fast it runs.
	paceSample = 4 * time.Second
)

// sighting is a commit's timestamp, which is the median of the validators'
// clocks some rounds before, and our own time on seeing it.
type sighting struct{ made, seen time.Time }

func (s *sighting) age() time.Duration { return s.seen.Sub(s.made).Round(time.Millisecond) }

// watchCommits waits for a verified commit that follows the peers' latest. The
// latest alone says nothing of the time, since the network may have stopped. If
// the commit is from the future, it watches for longer: see [exam.runsSlow].
func (e *exam) watchCommits(ctx context.Context) {
	// The running node has shown a commit. If that is from the future, it may know why.
	explained := e.fresh != nil && (e.fresh.age() >= -maxSkew || e.status.CommitTimeLeadMillis > 0 || e.status.ClockWarning != "")
	if explained || len(e.reachable) == 0 {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	limit := time.AfterFunc(e.Timeout, cancel)
	defer limit.Stop()
	c, err := light.Dial(ctx, light.Config{Peers: e.reachable, Network: e.home.Genesis.ID(), Timeout: e.Timeout})
	if err != nil {
		return
	}
	defer c.Close()
	seen := 0
	for r, err := range c.Commits(ctx) {
		if err != nil {
			return
		}
		if state := c.State(); state.Epoch >= e.epoch {
			e.members, e.epoch = state.Committee, state.Epoch
		}
		seen++
		s := &sighting{r.Timestamp.Time(), e.Now()}
		switch {
		case seen == 1:
		case seen == 2:
			e.fresh = s
			if s.age() >= -maxSkew {
				return
			}
			limit.Reset(paceSample + e.Timeout)
		case s.seen.Sub(e.fresh.seen) >= paceSample:
			e.later = s
			return
		}
	}
}

// runsSlow reports whether commit time was seen to run at half speed or less, as
// it does while it is ahead of the validators' clocks. If only our clock is behind,
// it runs at full speed.
func (e *exam) runsSlow() bool {
	return e.later != nil && 4*e.later.made.Sub(e.fresh.made) < 3*e.later.seen.Sub(e.fresh.seen)
}

func (e *exam) checkClock() {
	const remedy = "set it, and keep it right with NTP"
	g, pacing := e.home.Genesis, e.home.Config.Consensus
	// The timestamp is from the round before the leader's, and the certificate a round or two after the wave.
	usual := time.Duration(g.Protocol.Wave+3) * time.Duration(pacing.IdleInterval+pacing.LeaderTimeout)
	early := g.Time.Sub(e.Now())
	switch {
	case e.fresh == nil && early > maxSkew:
		e.report("clock", Warn, "it is %s before the time in genesis: unless the network is yet to start, %s", early.Round(time.Second), remedy)
		return
	case e.fresh == nil && e.status != nil && e.status.ClockWarning != "":
		e.report("clock", Warn, "when the node last committed, %s", e.status.ClockWarning)
		return
	case e.fresh == nil && e.alone():
		e.report("clock", Skip, "the committee has no other clock to compare it with")
		return
	case e.fresh == nil:
		e.report("clock", Skip, "no new commit came to compare it with: try again when the network is committing")
		return
	}

	// The node sees the validators' clocks in their blocks. Without it, there is only commit time.
	var lead time.Duration
	if e.status != nil {
		lead = time.Duration(e.status.CommitTimeLeadMillis) * time.Millisecond
	}
	switch {
	case lead == 0 && (e.runsSlow() || e.alone()):
		lead = max(-e.fresh.age(), 0)
	case lead <= usual && e.fresh.age() >= -maxSkew:
		lead = 0 // A follower sees the clocks a round later than the commit.
	}
	switch age := e.fresh.age() + lead; {
	case age < -maxSkew:
		e.report("clock", Fail, "it is at least %s behind commit time, which follows the validators' clocks: %s", -age, remedy)
	case age > usual+maxSkew:
		e.report("clock", Fail, "a new commit looks %s old, so this clock is ahead, unless the peers are catching up: %s", age, remedy)
	case lead > maxSkew:
		e.report("clock", Warn, "commit time is %s ahead of the validators' clocks, so epochs are slow until the clocks catch up: "+
			"either those clocks or the time in genesis were once too far ahead, and you need only wait, or most clocks are behind now, and must be set",
			lead.Round(time.Second))
	case e.alone():
		e.report("clock", Skip, "the committee has no other clock to compare it with")
	default:
		e.report("clock", OK, "a new commit looks %s old, and %s to %s is normal", age, -maxSkew, usual+maxSkew)
	}
}
