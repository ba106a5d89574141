package consensus

// decide brings a slot's decision up to date: by the direct rule if that
// suffices, and otherwise through its anchor.
func (c *Committer) decide(w *wave) {
	if w.Status != Undecided {
		return
	}
	if w.decideDirectly(c.dag); w.Status != Undecided {
		return
	}
	anchor := c.anchor(w)
	if anchor == nil {
		w.Anchor = Slot{}
		return
	}
	if w.Anchor = anchor.Slot; anchor.Status == Commit {
		w.decideThrough(c.dag, c.dag.get(anchor.Block))
	}
}

// anchor returns the first slot above w's certifying round that is not
// skipped, or nil if the DAG does not reach that far.
func (c *Committer) anchor(w *wave) *wave {
	for r := w.certifyingRound() + 1; r <= c.dag.top(); r++ {
		for _, later := range c.waves(r) {
			if c.decide(later); later.Status != Skip {
				return later
			}
		}
	}
	return nil
}

// decideThrough commits the block that has a certificate in the anchor's
// history, and skips the slot if none has. Any of the leader's twins may be
// the one; two cannot both be, as each would need a quorum of votes.
func (w *wave) decideThrough(d *DAG, anchor *vertex) {
	w.Status, w.Rule = Skip, Indirect
	round := w.certifyingRound()
	d.walk(anchor, func(v *vertex) bool {
		if v.Round == round && w.certified[v.place] != nil {
			w.Status, w.Block = Commit, w.certified[v.place].Ref
		}
		return v.Round > round
	})
}
