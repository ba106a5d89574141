package doctor

import (
	"context"
	"time"

	"github.com/mysticeti-go/mysticeti/p2p/light"
)

// maxSkew is how far a clock may be off, beyond the time that a commit takes.
const maxSkew = 2 * time.Second

// sighting is a commit's timestamp, which is the median of the validators'
// clocks some rounds before, and our own time on seeing it.
type sighting struct{ made, seen time.Time }

// watchCommits waits for a verified commit that follows the peers' latest. The
// latest alone says nothing of the time, since the network may have stopped.
func (e *exam) watchCommits(ctx context.Context) {
	if e.fresh != nil || len(e.reachable) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, e.Timeout)
	defer cancel()
	c, err := light.Dial(ctx, light.Config{Peers: e.reachable, Network: e.home.Genesis.ID(), Timeout: e.Timeout})
	if err != nil {
		return
	}
	defer c.Close()
	first := true
	for r, err := range c.Commits(ctx) {
		if err != nil {
			return
		}
		if state := c.State(); state.Epoch >= e.epoch {
			e.members, e.epoch = state.Committee, state.Epoch
		}
		if !first {
			e.fresh = &sighting{r.Timestamp.Time(), e.Now()}
			return
		}
		first = false
	}
}

func (e *exam) checkClock() {
	const remedy = "set it, and keep it right with NTP"
	g, pacing := e.home.Genesis, e.home.Config.Consensus
	if early := g.Time.Sub(e.Now()); early > maxSkew {
		e.report("clock", Warn, "it is %s before the time in genesis: unless the network is yet to start, %s", early.Round(time.Second), remedy)
		return
	}
	if e.alone() {
		e.report("clock", Skip, "the committee has no other clock to compare it with")
		return
	}
	if e.fresh == nil {
		e.report("clock", Skip, "no new commit came to compare it with: try again when the network is committing")
		return
	}
	// The timestamp is from the round before the leader's, and the certificate a round or two after the wave.
	usual := time.Duration(g.Protocol.Wave+3) * time.Duration(pacing.IdleInterval+pacing.LeaderTimeout)
	switch age := e.fresh.seen.Sub(e.fresh.made).Round(time.Millisecond); {
	case age < -maxSkew:
		e.report("clock", Fail, "it is at least %s behind the validators' clocks: %s", -age, remedy)
	case age > usual+maxSkew:
		e.report("clock", Fail, "a new commit looks %s old, so this clock is ahead, unless the peers are catching up: %s", age, remedy)
	default:
		e.report("clock", OK, "a new commit looks %s old, and %s to %s is normal", age, -maxSkew, usual+maxSkew)
	}
}
