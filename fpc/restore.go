package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Nearly all stored blocks are history: delivered, with every position settled
// or expired. Only their votes still count. The state names the delivered blocks
// that are not, so that a start checks no signature in the rest.

// Restore is Accept for a block that was stored before the engine was opened.
// Delivered says whether a commit holds it.
func (e *Engine) Restore(b block.Verified, delivered bool) {
	if !delivered {
		e.Accept(b)
		return
	}
	switch {
	case !slices.ContainsFunc(b.Txs, isSigned):
		e.countVotes(b)
	case e.state.has(unsettledKey(b.Ref)):
		e.Accept(b)
		e.target(b.Ref).listed = true
	default:
		e.target(b.Ref).past = true
		e.countVotes(b)
	}
	e.countCommitted(b)
}

// Recovered ends a restart. What has a committed quorum ran before it.
func (e *Engine) Recovered() {
	for _, p := range e.settle() {
		e.vacate(p.target, p.rank)
	}
}

// list keeps a target's key in the state for as long as Restore needs its
// transactions. It must be called in the checkpoint that changes this.
func (e *Engine) list(t *target, needed bool) {
	if needed == t.listed {
		return
	}
	if t.listed = needed; needed {
		e.state.Put(unsettledKey(t.ref), present)
	} else {
		e.state.Put(unsettledKey(t.ref), nil)
	}
}
