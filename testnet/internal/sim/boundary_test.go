package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Validator 3's blocks reach each node at another time, about as late as the
// collection depth allows. They hold spends whose rivals the others propose. That
// the run passes says that all nodes made the same checkpoints.
func TestConflictsJustAboveTheCollectionBoundary(t *testing.T) {
	const round = 60 * ms
	lowest := 0 // blocks with such a spend, delivered from the lowest round that their commit takes
	for depth := block.Round(4); depth <= 6; depth++ {
		s := paying(4, 8*sec, 2*sec)
		s.Protocol.Depth, s.Protocol.VoteWindow = depth, depth-1
		s.Adversaries = map[int]Adversary{3: scripted{send: func(n *node, b block.Verified) {
			for _, to := range n.nodes {
				n.later(time.Duration(depth-3)*round+n.upTo(5*round), func() { n.gossip(to, b) })
			}
		}}}
		var run *world
		var late []*order
		s.every(150*ms, Span{sec, 6 * sec}, func(w *world) {
			run = w
			if len(w.payer.free) == 0 {
				return
			}
			first, second := spendTwice(w)
			late = append(late, first)
			w.nodes[3].hand(first)
			w.after(time.Duration(depth)*round, func() { w.payer.persist(second) })
		})
		mustRun(t, s)

		won := 0
		for _, o := range late {
			if _, ok := run.auditor.outcomes[o.tx.Intent.ID]; ok {
				won++
			}
		}
		holdsOne := func(b block.Verified) bool {
			return slices.ContainsFunc(b.Txs, func(tx block.Tx) bool {
				return slices.ContainsFunc(late, func(o *order) bool { return o.tx.Digest == tx.Digest })
			})
		}
		for i, record := range run.checker.records[1:] {
			for _, ref := range run.checker.commits[record.Digest].Blocks {
				b, ok := run.nodes[0].stored(record.Epoch, ref)
				if ok && ref.Round+depth == run.checker.records[i].Leader.Round+1 && holdsOne(b) {
					lowest++
				}
			}
		}
		if won == 0 || won == len(late) {
			t.Errorf("depth %d: %d of %d late spends won", depth, won, len(late))
		}
	}
	if lowest == 0 {
		t.Error("no conflict was just above the boundary")
	}
}
