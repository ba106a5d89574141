package block

import (
	"iter"
	"math/bits"
)

// AuthorSet is a set of authors. The zero value is empty.
type AuthorSet [MaxValidators / 64]uint64

// Add puts an author in the set.
func (s *AuthorSet) Add(a Author) { s[a/64] |= 1 << (a % 64) }

// Remove takes an author out of the set.
func (s *AuthorSet) Remove(a Author) { s[a/64] &^= 1 << (a % 64) }

// Has reports whether an author is in the set.
func (s AuthorSet) Has(a Author) bool { return s[a/64]&(1<<(a%64)) != 0 }

// Union returns the authors in either set.
func (s AuthorSet) Union(o AuthorSet) AuthorSet {
	return AuthorSet{s[0] | o[0], s[1] | o[1], s[2] | o[2], s[3] | o[3]}
}

// Intersect returns the authors in both sets.
func (s AuthorSet) Intersect(o AuthorSet) AuthorSet {
	return AuthorSet{s[0] & o[0], s[1] & o[1], s[2] & o[2], s[3] & o[3]}
}

// All yields the authors in rising order.
func (s AuthorSet) All() iter.Seq[Author] {
	return func(yield func(Author) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(Author(64*i + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// Tally sums stake, counting each author once however often it is added. The
// zero value is empty.
type Tally struct {
	authors AuthorSet
	stake   Stake
}

// Add counts an author, unless it is counted already.
func (t *Tally) Add(c *Committee, a Author) {
	if !t.authors.Has(a) {
		t.authors.Add(a)
		t.stake += c.Stake(a)
	}
}

// Has reports whether an author is counted.
func (t *Tally) Has(a Author) bool { return t.authors.Has(a) }

// Stake returns the stake counted.
func (t *Tally) Stake() Stake { return t.stake }

// Quorum reports whether the stake counted is a quorum.
func (t *Tally) Quorum(c *Committee) bool { return t.stake >= c.Quorum() }
