package consensus

import (
	"cmp"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Linearize delivers the part of a leader's history above floor that no
// earlier commit delivered, sorted by round, author and digest.
//
// Each block has a mark of its own. A watermark for each author would lose
// the block that its author's next one passed over.
func (d *DAG) Linearize(leader block.Ref, floor block.Round) []block.Verified {
	found := d.graph.undelivered(leader, floor)
	slices.SortFunc(found, func(a, b *vertex) int { return a.Compare(b.Ref) })
	blocks := make([]block.Verified, len(found))
	for i, v := range found {
		if v.dropped {
			panic("consensus: block " + v.String() + " was not reloaded before its commit")
		}
		blocks[i] = v.body
		d.deliver(v)
	}
	return blocks
}

// MarkDelivered restores the mark of a block that was delivered before a restart.
func (d *DAG) MarkDelivered(ref block.Ref) {
	if v := d.graph.get(ref); v != nil {
		d.deliver(v)
	}
}

func (d *DAG) deliver(v *vertex) {
	v.delivered = true
	d.bodies.release(v)
	v.trim()
}

func (g *graph) undelivered(leader block.Ref, floor block.Round) []*vertex {
	var found []*vertex
	g.walk(g.get(leader), func(v *vertex) bool {
		if v.delivered || v.Round <= floor {
			return false
		}
		found = append(found, v)
		return true
	})
	return found
}

// medianTime returns the stake-weighted median of the clocks of a leader's
// parents in the round before. They are a quorum, so faulty members hold less
// than half of the weight, and the median lies between two honest clocks. It
// is 0 in round 1, whose parents have no clock.
func (g *graph) medianTime(leader block.Ref) block.Timestamp {
	var parents []*vertex
	var total block.Stake
	for _, p := range g.get(leader).parents {
		if p.Round == leader.Round-1 {
			parents = append(parents, p)
			total += g.committee.Stake(p.Author)
		}
	}
	slices.SortFunc(parents, func(a, b *vertex) int { return cmp.Compare(a.Timestamp, b.Timestamp) })
	var below block.Stake
	for _, p := range parents {
		below += g.committee.Stake(p.Author)
		if 2*below > total {
			return p.Timestamp
		}
	}
	return 0
}
