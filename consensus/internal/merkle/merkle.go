package merkle

import (
	"crypto/sha256"
	"math/bits"
)

const nodePrefix = 0xFF

// MaxDepth is the longest path that Climb follows.
const MaxDepth = 32

// Step is one level of a proof: the sibling of the node reached so far.
type Step[D ~[32]byte] struct {
	Sibling D    `json:"sibling"`
	Left    bool `json:"left"` // the sibling is the left child
}

// Root returns the root over leaf(0) to leaf(n-1). The empty tree's is zero.
func Root[D ~[32]byte](n int, leaf func(int) D) D {
	if n == 0 {
		return D{}
	}
	return subtree(0, n, leaf)
}

// Prove returns the path from leaf i of n to the root, lowest step first.
func Prove[D ~[32]byte](n, i int, leaf func(int) D) []Step[D] {
	return path(0, n, i, leaf)
}

// Climb returns the root that a path leads to. It reports false if the path
// is longer than MaxDepth.
func Climb[D ~[32]byte](leaf D, steps []Step[D]) (D, bool) {
	if len(steps) > MaxDepth {
		return D{}, false
	}
	for _, s := range steps {
		if s.Left {
			leaf = node(s.Sibling, leaf)
		} else {
			leaf = node(leaf, s.Sibling)
		}
	}
	return leaf, true
}

func subtree[D ~[32]byte](lo, hi int, leaf func(int) D) D {
	if hi-lo == 1 {
		return leaf(lo)
	}
	mid := split(lo, hi)
	return node(subtree(lo, mid, leaf), subtree(mid, hi, leaf))
}

func path[D ~[32]byte](lo, hi, i int, leaf func(int) D) []Step[D] {
	if hi-lo == 1 {
		return nil
	}
	mid := split(lo, hi)
	if i < mid {
		return append(path(lo, mid, i, leaf), Step[D]{Sibling: subtree(mid, hi, leaf)})
	}
	return append(path(mid, hi, i, leaf), Step[D]{Sibling: subtree(lo, mid, leaf), Left: true})
}

func split(lo, hi int) int {
	return lo + 1<<(bits.Len(uint(hi-lo-1))-1)
}

func node[D ~[32]byte](left, right D) D {
	var buf [65]byte
	buf[0] = nodePrefix
	copy(buf[1:], left[:])
	copy(buf[33:], right[:])
	return sha256.Sum256(buf[:])
}
