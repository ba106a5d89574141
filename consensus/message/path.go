package message

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/merkle"
)

// stepBytes is a packed step: 1 if the sibling is on the left or else 0, then the sibling.
const stepBytes = 1 + len(block.Digest{})

// Path is the way from a leaf to the root of a Merkle tree, lowest step first.
type Path []Step

// Step is one level of a [Path]. Its field Sibling is the digest beside the node
// reached so far, and Left says that the sibling is the left child.
type Step = merkle.Step[block.Digest]

func (p Path) leads(leaf, root block.Digest) bool {
	reached, ok := merkle.Climb(leaf, p)
	return ok && reached == root
}

func (p Path) pack() (raw []byte) {
	for _, step := range p {
		var side byte
		if step.Left {
			side = 1
		}
		raw = append(append(raw, side), step.Sibling[:]...)
	}
	return raw
}

func (p *Path) unpack(raw []byte) bool {
	if len(raw)%stepBytes != 0 || len(raw) > merkle.MaxDepth*stepBytes {
		return false
	}
	for step := range slices.Chunk(raw, stepBytes) {
		if step[0] > 1 {
			return false
		}
		*p = append(*p, Step{Left: step[0] == 1, Sibling: block.Digest(step[1:])})
	}
	return true
}
