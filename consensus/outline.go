package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// Latest returns the highest accepted block of each author that has one.
func (d *DAG) Latest() []block.Ref {
	var refs []block.Ref
	for _, v := range d.graph.latest {
		if v != nil {
			refs = append(refs, v.Ref)
		}
	}
	return refs
}

// Outline returns up to limit blocks that a peer lacks, going by its
// [DAG.Latest]. Parents come before children, so the peer can accept each on
// arrival, and any part of the list is progress.
//
// It names only what our own blocks link or what is vouched, since the peer has
// to fetch those in any case. It needs a [Proposer] to tell which they are.
func (d *DAG) Outline(theirs []block.Ref, limit int) []block.Ref {
	has := make([]block.Ref, d.committee.Size())
	for _, ref := range theirs {
		if int(ref.Author) < len(has) {
			has[ref.Author] = ref
		}
	}
	from := d.graph.top() + 1
	for a, v := range d.graph.latest {
		if v != nil && v.Round > has[a].Round {
			from = min(from, has[a].Round)
		}
	}
	var refs []block.Ref
	for r := max(from, d.graph.floor+1); r <= d.graph.top(); r++ {
		for _, v := range d.graph.layer(r).all {
			if len(refs) == limit {
				return refs
			}
			if (v.linked || v.vouched) && r >= has[v.Author].Round && v.Ref != has[v.Author] {
				refs = append(refs, v.Ref)
			}
		}
	}
	return refs
}
