package fpc

import (
	"cmp"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// targetBytes is the default for [Config.TargetBytes], shared out between the
// members, and minTargetBytes the least that each gets.
const (
	targetBytes    = 64 << 20
	minTargetBytes = 4 << 20
)

// budget bounds the undelivered blocks whose transactions we hold. A block past
// its author's share is deferred: it gets neither our votes nor early execution
// until a commit delivers it. The checkpoint is the same either way, just as it
// is on a node that first meets the block in that commit.
type budget struct {
	share int
	held  []int // by author
}

func newBudget(share, members int) budget {
	return budget{cmp.Or(share, max(targetBytes/members, minTargetBytes)), make([]int, members)}
}

// admitTarget makes a block's transactions a target now, or defers them.
func (e *Engine) admitTarget(b block.Verified) {
	held := &e.budget.held[b.Author]
	if *held >= e.budget.share && (!e.member || b.Author != e.self) {
		e.target(b.Ref).deferred = true
		return
	}
	t := e.addTarget(b)
	t.charged = len(b.Bytes())
	*held += t.charged
}

// refund is called when a target is delivered or forgotten.
func (e *Engine) refund(t *target) {
	e.budget.held[t.ref.Author] -= t.charged
	t.charged = 0
}
