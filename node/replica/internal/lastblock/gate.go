// Package lastblock is the "my last block" rule. Our disk may be new or an old
// backup, so we sign nothing in an epoch until peers have said what they saw us sign.
package lastblock

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// Gate counts the members' answers.
type Gate struct {
	timings   *timing.Timings
	committee *block.Committee
	own       block.Stake

	answered block.Tally
	answers  int
	opensAt  time.Time // zero until enough have answered
	open     bool
	askedAt  block.Round // the highest quorum when we last asked again
}

// NewGate returns a member's closed gate.
func NewGate(t *timing.Timings, c *block.Committee, self block.Author) *Gate {
	return &Gate{timings: t, committee: c, own: c.Stake(self)}
}

// Answer counts another member's status, and reports whether we were waiting for it.
func (g *Gate) Answer(a block.Author) bool {
	if !g.Awaits(a) {
		return false
	}
	g.answers++
	g.answered.Add(g.committee, a)
	return true
}

// Awaits reports whether the gate is closed and a member has not answered.
func (g *Gate) Awaits(a block.Author) bool { return !g.open && !g.answered.Has(a) }

// Open reports whether we may sign: all other members have answered, or over a
// third of the stake has and the rest have had their moment. If not, it may
// return a time at which we can.
//
// A live network may never give us that third: we may hold over a third
// ourselves, or reach most members only through others. So after a longer wait
// we also go on if the answers make a quorum with us, or if two or more make
// over a third with us. Safety never rested on this rule, since a validator that
// has lost data counts as faulty.
func (g *Gate) Open(now time.Time) (bool, time.Time) {
	c, answered := g.committee, g.answered.Stake()
	switch {
	case g.open:
		return true, time.Time{}
	case answered+g.own == c.Total():
		g.openBy(now)
	case 3*answered > c.Total():
		g.openBy(now.Add(g.timings.GateGrace))
	case answered+g.own >= c.Quorum(), g.answers >= 2 && 3*(answered+g.own) > c.Total():
		g.openBy(now.Add(g.timings.GatePatience))
	}
	g.open = !g.opensAt.IsZero() && !now.Before(g.opensAt)
	return g.open, g.opensAt
}

func (g *Gate) openBy(t time.Time) {
	if g.opensAt.IsZero() || t.Before(g.opensAt) {
		g.opensAt = t
	}
}

// AskAgain reports whether so many rounds have passed that we should ask those
// who have not answered. An answer may be lost, or be from the epoch before, and
// if the others are a quorum without us no round stalls.
func (g *Gate) AskAgain(quorum, every block.Round) bool {
	if g.open || !g.opensAt.IsZero() || quorum < g.askedAt+every {
		return false
	}
	g.askedAt = quorum
	return true
}
