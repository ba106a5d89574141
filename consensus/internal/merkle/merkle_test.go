package merkle

import (
	"crypto/sha256"
	"slices"
	"testing"
)

func leaf(i int) [32]byte { return sha256.Sum256([]byte{byte(i)}) }

func TestShape(t *testing.T) {
	join := func(l, r [32]byte) [32]byte { return sha256.Sum256(slices.Concat([]byte{0xFF}, l[:], r[:])) }
	two := join(leaf(0), leaf(1))
	four := join(two, join(leaf(2), leaf(3)))
	for n, want := range map[int][32]byte{
		0: {}, 1: leaf(0), 2: two, 3: join(two, leaf(2)), 4: four, 5: join(four, leaf(4)),
		7: join(four, join(join(leaf(4), leaf(5)), leaf(6))),
	} {
		if got := Root(n, leaf); got != want {
			t.Errorf("%d leaves: got %x, want %x", n, got, want)
		}
	}
}

func TestProofsHoldForTheirLeafAlone(t *testing.T) {
	for n := 1; n <= 33; n++ {
		root := Root(n, leaf)
		proves := func(leaf [32]byte, steps []Step[[32]byte]) bool {
			got, ok := Climb(leaf, steps)
			return ok && got == root
		}
		for i := range n {
			steps := Prove(n, i, leaf)
			if !proves(leaf(i), steps) || proves(leaf(i+1), steps) {
				t.Fatalf("the proof of leaf %d of %d fails, or holds for another", i, n)
			}
			for k := range steps {
				turned, changed := slices.Clone(steps), slices.Clone(steps)
				turned[k].Left = !turned[k].Left
				changed[k].Sibling[0]++
				if proves(leaf(i), turned) || proves(leaf(i), changed) || proves(leaf(i), steps[:k]) {
					t.Fatalf("the proof of leaf %d of %d holds with step %d changed", i, n, k)
				}
			}
		}
	}
}

func TestPathLengthIsLimited(t *testing.T) {
	for length, want := range map[int]bool{MaxDepth: true, MaxDepth + 1: false} {
		if _, ok := Climb(leaf(0), make([]Step[[32]byte], length)); ok != want {
			t.Errorf("%d steps: %t", length, ok)
		}
	}
}
