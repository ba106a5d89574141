package sim

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Split signs a twin for each peer in every round, and the twins disagree on
// one parent: some vote for it and some blame it. It sees every honest block as
// it is sent, and every disk, so that each peer can accept its twin.
type Split struct{}

type splitter struct {
	outwardly
	sent map[*node]block.Verified // the last twin that each peer got
}

func (Split) corrupt(*node) conduct { return splitter{sent: map[*node]block.Verified{}} }

func (s splitter) publish(n *node, b block.Verified) {
	before, size := place{b.Epoch, b.Round - 1}, n.checker.committees[b.Epoch].Size()
	var all []block.Ref
	for a := range block.Author(size) {
		if digest, ok := n.checker.signatures[signature{before, a}]; ok {
			all = append(all, block.Ref{Round: before.round, Author: a, Digest: digest})
		}
	}
	// The round alone picks the parent, so that all who split pick the same.
	target := block.Author(b.Round % block.Round(size))
	without := slices.DeleteFunc(slices.Clone(all), func(p block.Ref) bool { return p.Author == target })
	for _, to := range n.nodes {
		sides := [][]block.Ref{without, all, b.Parents[1:]} // the first that makes a quorum
		for _, others := range sides[n.rng.IntN(2):] {
			twin, ok := n.forger.forge(b, func(d *block.Draft) {
				d.Timestamp += block.Timestamp(1 + to.index)
				d.Parents = append([]block.Ref{s.previous(to, b)}, others...)
			})
			if ok {
				s.sent[to] = twin
				n.forger.keep(twin)
				n.gossip(to, twin)
				break
			}
		}
	}
}

// previous returns our block before b, as one peer knows it. A peer fetches no
// twin on an equivocator's word, so any other would leave the new one suspended.
func (s splitter) previous(to *node, b block.Verified) block.Ref {
	for _, held := range to.disk.rounds[place{b.Epoch, b.Round - 1}] {
		if held.Author == b.Author {
			return held.Ref
		}
	}
	if last, ok := s.sent[to]; ok && last.Epoch == b.Epoch {
		return last.Ref
	}
	return b.Parents[0]
}
