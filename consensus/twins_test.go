package consensus_test

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Authors 8 and 9 sign a binary tree of twins, and author 7, with a clean
// record, links its root. Sent depth first, no branch stays suspended for long.
func TestATreeOfTwinsNeedsCredit(t *testing.T) {
	const rounds = 10
	m := newMembers(t, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1)
	dag := consensus.NewDAG(m.Committee, 0)
	layers := [][]block.Ref{make([]block.Ref, m.Size())}
	for a := range layers[0] {
		layers[0][a].Author = block.Author(a)
	}
	for r := range rounds {
		var layer []block.Ref
		for a := range block.Author(m.Size()) {
			b := m.sign(a, layers[r], block.Draft{})
			dag.Insist(b)
			layer = append(layer, b.Ref)
		}
		layers = append(layers, layer)
	}

	var clock block.Timestamp
	var grow func(a block.Author, r int) []block.Verified
	grow = func(a block.Author, r int) []block.Verified {
		parents := append([]block.Ref{}, layers[r-1]...)
		var below []block.Verified
		for _, twin := range []block.Author{8, 9} {
			if r > 1 {
				branch := grow(twin, r-1)
				parents[twin], below = branch[0].Ref, append(below, branch...)
			}
		}
		clock++
		return append([]block.Verified{m.sign(a, parents, block.Draft{Timestamp: clock})}, below...)
	}
	tree := grow(7, rounds+1)
	offer := func() (twins int) {
		for _, b := range tree {
			dag.Add(b, "peer")
		}
		accepted, suspended := dag.Size()
		return accepted + suspended - rounds*m.Size()
	}

	if first := offer(); first > 200 || offer() != first {
		t.Fatalf("%d of %d twins got in on one author's word", first, len(tree))
	}
	// The author might be honest, so stalls must let the whole tree in at last.
	for stalls := 0; !dag.Has(tree[0].Ref); stalls++ {
		if stalls > len(tree)/100 {
			t.Fatalf("the root is still suspended after %d stalls", stalls)
		}
		dag.RenewCredit()
		offer()
	}
}

// Author 3 has signed twins in every round, and the others link the ones that we
// did not get first. Those of the highest rounds reach us first.
func TestTwinsFarAheadLeaveCreditForTheNextRound(t *testing.T) {
	m := newMembers(t, 1, 1, 1, 1)
	dag := consensus.NewDAG(m.Committee, 0)
	dag.Limit(consensus.Limits{TwinCredit: 2})
	parents := []block.Ref{{Author: 0}, {Author: 1}, {Author: 2}, {Author: 3}}
	var linked []block.Verified
	for range 20 {
		var layer []block.Ref
		for a := range block.Author(4) {
			b := m.sign(a, parents, block.Draft{})
			layer = append(layer, b.Ref)
			if a == 3 {
				linked = append(linked, b)
				b = m.sign(a, parents, block.Draft{Timestamp: 1})
			}
			dag.Add(b, "peer")
		}
		parents = layer
	}
	for _, b := range slices.Backward(linked) {
		dag.Add(b, "peer")
	}
	if !dag.Has(linked[0].Ref) {
		t.Error("the twin of round 1 was refused")
	}
}
