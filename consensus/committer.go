package consensus

import (
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Committer walks the slots in order, and stops at the first undecided one.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Committer struct {
	graph    *graph
	schedule Schedule
	length   block.Round // of a wave
	// cursor is the first slot not yet output. It is a slot and not a round:
	// resuming at the next round would lose the rest of this one, and fork.
	cursor Slot
	open   [][]*wave // open[i] is the slots of round cursor.Round+i
}

// NewCommitter starts at cursor, which is {Round: 1} in a new epoch.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NewCommitter(d *DAG, s Schedule, waveLength block.Round, cursor Slot) *Committer {
	return &Committer{graph: d.graph, schedule: s, length: waveLength, cursor: cursor}
}

// Next outputs the slot at the cursor, if it is decided.
func (c *Committer) Next() (Decision, bool) {
	w := c.waves(c.cursor.Round)[c.cursor.Index]
	c.decide(w)
	if w.Status == Undecided {
		return Decision{}, false
	}
	c.pass(w.Slot)
	return w.Decision, true
}

// adopt outputs the slot of a leader that a certificate proves committed, and
// so skips all open slots before it.
func (c *Committer) adopt(leader block.Ref) (Decision, error) {
	slot := Slot{leader.Round, slices.Index(c.schedule.Leaders(leader.Round), leader.Author)}
	if slot.Index < 0 || slot.Round < c.cursor.Round || slot.Round == c.cursor.Round && slot.Index < c.cursor.Index {
		return Decision{}, fmt.Errorf("block %s leads no open slot", leader)
	}
	c.pass(slot)
	return Decision{Slot: slot, Leader: leader.Author, Status: Commit, Block: leader}, nil
}

// reschedule forgets every open slot, because the schedule has changed from
// round r on. The slots before r must all be output or known to be skipped.
func (c *Committer) reschedule(r block.Round) {
	c.cursor, c.open = Slot{Round: r}, nil
}

// Survey returns the state of every slot from the cursor to the top of the DAG.
func (c *Committer) Survey() []Decision {
	var all []Decision
	for r := c.cursor.Round; r <= c.graph.top(); r++ {
		for _, w := range c.waves(r) {
			if r > c.cursor.Round || w.Index >= c.cursor.Index {
				c.decide(w)
				all = append(all, w.Decision)
			}
		}
	}
	return all
}

// pass moves the cursor to the slot after s.
func (c *Committer) pass(s Slot) {
	next := Slot{s.Round, s.Index + 1}
	if next.Index == len(c.waves(s.Round)) {
		next = Slot{Round: s.Round + 1}
	}
	done := next.Round - c.cursor.Round
	clear(c.open[:done])
	c.cursor, c.open = next, c.open[done:]
}

// waves returns the slots of a round at or above the cursor's.
func (c *Committer) waves(r block.Round) []*wave {
	for next := c.cursor.Round + block.Round(len(c.open)); next <= r; next++ {
		var waves []*wave
		for i, leader := range c.schedule.Leaders(next) {
			waves = append(waves, newWave(Slot{next, i}, leader, c.length))
		}
		c.open = append(c.open, waves)
	}
	return c.open[r-c.cursor.Round]
}
