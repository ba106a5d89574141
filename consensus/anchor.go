package consensus

// decide brings a slot's decision up to date: by the direct rule if that
// suffices, and otherwise through its anchor.
func (c *Committer) decide(w *wave) {
	if w.Status != Undecided {
		return
	}
	w.decideDirectly(c.graph)
	if w.Status != Undecided {
		return
	}
	anchor := c.anchor(w)
	if anchor == nil {
		w.Anchor = Slot{}
		return
	}
	w.Anchor = anchor.Slot
	if anchor.Status == Commit {
		w.decideThrough(c.graph, c.graph.get(anchor.Block))
	}
}

// anchor returns the first slot above w's certifying round that is not
// skipped, or nil if the DAG does not reach that far.
//
// The search stops at an undecided slot too, and w then waits for it. Passing
// over it would be unsafe: another validator may commit that slot, use it as the
// anchor, and find a different answer in its history.
func (c *Committer) anchor(w *wave) *wave {
	for r := w.certifyingRound() + 1; r <= c.graph.top(); r++ {
		for _, later := range c.waves(r) {
			c.decide(later)
			if later.Status != Skip {
				return later
			}
		}
	}
	return nil
}

// decideThrough commits the block that has a certificate in the anchor's
// history, and skips the slot if none has. Any of the leader's twins may be
// the one; two cannot both be, as each would need a quorum of votes.
//
// This agrees with any validator that has used the direct rule. If that one
// committed, a quorum of the certifying round are certificates, and the anchor's
// history holds a quorum of that round, so it holds one of them. If it skipped, a
// quorum has blamed the leader, and no certificate can exist.
func (w *wave) decideThrough(d *graph, anchor *vertex) {
	w.Status, w.Rule = Skip, Indirect
	round := w.certifyingRound()
	d.walk(anchor, func(v *vertex) bool {
		if v.Round == round && w.certified[v.place] != nil {
			w.Status, w.Block = Commit, w.certified[v.place].Ref
		}
		return v.Round > round
	})
}
