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
// until a commit delivers it. The checkpointer meets every block only then, so it
// makes no difference to a checkpoint.
type budget struct {
	share int
	held  []int // by author
}

func newBudget(share, members int) budget {
	return budget{cmp.Or(share, max(targetBytes/members, minTargetBytes)), make([]int, members)}
}

func (b *budget) spent(a block.Author) bool { return b.held[a] >= b.share }

func (b *budget) charge(t *target, bytes int) {
	t.charged = bytes
	b.held[t.ref.Author] += bytes
}

// refund is called when a target is delivered or forgotten.
func (b *budget) refund(t *target) {
	b.held[t.ref.Author] -= t.charged
	t.charged = 0
}
