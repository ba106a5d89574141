package replica

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// workload is the blocks with transactions that still need rounds. While it is
// empty, a validator builds blocks only at the idle pace.
type workload struct {
	undelivered map[block.Ref]struct{} // everyone's, until delivered or collected
	ours        []block.Verified       // those of them that we signed
	borrowings  borrowings
	lastCommit  block.Index // the latest commit that delivered or executed any
}

// pending reports whether any transaction has yet to be committed and certified.
func (w *workload) pending(certified block.Index) bool {
	return len(w.undelivered) > 0 || w.lastCommit > certified
}

// committed takes a new commit.
func (w *workload) committed(d *block.Delivery) {
	if len(d.Results) > 0 {
		w.lastCommit = d.Index
	}
	for _, b := range d.Blocks {
		if len(b.Txs) > 0 {
			w.lastCommit = d.Index
			delete(w.undelivered, b.Ref)
		}
	}
}

// retire forgets the blocks that no commit will deliver: those at or below the
// floor. The transactions in ours go to proposeAgain, except those that need
// votes, which the fast path sees to, and the borrowed, which their lender does.
func (w *workload) retire(floor block.Round, proposeAgain func([]block.Tx)) {
	w.ours = slices.DeleteFunc(w.ours, func(b block.Verified) bool {
		_, undelivered := w.undelivered[b.Ref]
		if undelivered && b.Round <= floor {
			proposeAgain(slices.DeleteFunc(slices.Clone(w.borrowings.own(b)), fpc.NeedsVotes))
		}
		return !undelivered || b.Round <= floor
	})
	w.borrowings.keepOnly(w.ours)
	for ref := range w.undelivered {
		if ref.Round <= floor {
			delete(w.undelivered, ref)
		}
	}
}
