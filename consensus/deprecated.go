package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// maxWalked bounds the work of [DAG.Lacking] and the answer of [DAG.Stairs].
const maxWalked = 512

// Lacking returns up to limit missing blocks that keep an author's block of a
// round suspended. An honest author has them all.
//
// Deprecated: [DAG.Holders] says whom to ask for any missing block.
func (d *DAG) Lacking(r block.Round, a block.Author, limit int) []block.Ref {
	top := d.suspended.places[place{r, a}]
	if top == nil {
		return nil
	}
	var refs []block.Ref
	seen := map[block.Ref]bool{}
	for queue := []block.Ref{top.Ref}; len(queue) > 0 && len(seen) < maxWalked && len(refs) != limit; queue = queue[1:] {
		ref := queue[0]
		if seen[ref] {
			continue
		}
		seen[ref] = true
		if d.Wants(ref) {
			refs = append(refs, ref)
		} else if h := d.suspended.blocks[ref]; h != nil {
			queue = append(queue, h.parents...)
		}
	}
	return refs
}

// Stairs returns one block of each of the rounds above r, up to limit.
//
// Deprecated: [DAG.Outline] names all that a peer lacks.
func (d *DAG) Stairs(r, limit block.Round) []block.Ref {
	r = max(r, d.graph.floor)
	var refs []block.Ref
	for last := min(r+min(limit, block.Round(maxWalked/d.committee.Size())), d.graph.top()); r < last; r++ {
		refs = append(refs, d.graph.layer(r + 1).all[0].Ref)
	}
	return refs
}
