package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// vertex is a block that the DAG has accepted.
type vertex struct {
	*block.Header

	parents []*vertex // in the block's order, without those waived
	place   int       // position in its layer
	twin    *vertex   // the next block of this author and round
	visit   uint64    // the last walk that reached it

	// The body goes on delivery, or earlier if the cache has dropped it.
	body      block.Verified
	number    uint64 // in the order of acceptance
	dropped   bool
	delivered bool

	// What the proposer knows of it.
	weight    int
	linked    bool        // in the history of our own latest block
	linkers   block.Tally // the authors that link it directly
	vouched   bool        // in the history of a block that over a third of the stake links
	announced block.Round // our round when we named it to the others, or 0
	fitIn     uint32      // the spell in which it was last found fit to link
}

func (v *vertex) hasBody() bool { return v.body.Block() != nil }

// ownParent returns the author's previous block, or nil if that is out of reach.
func (v *vertex) ownParent() *vertex {
	if len(v.parents) > 0 && v.parents[0].Author == v.Author {
		return v.parents[0]
	}
	return nil
}

// trim lets go of the parents once no walk can pass through the vertex: the
// committer's walks end at delivered blocks, and the proposer's at linked ones.
func (v *vertex) trim() {
	if v.delivered && v.linked {
		v.parents = nil
	}
}

// layer is the accepted blocks of one round.
type layer struct {
	all     []*vertex // in order of arrival; only ever appended to
	first   []*vertex // by author: the first to arrive
	authors block.Tally
}

func (l *layer) find(ref block.Ref) *vertex {
	if l == nil || int(ref.Author) >= len(l.first) {
		return nil
	}
	v := l.first[ref.Author]
	for v != nil && v.Digest != ref.Digest {
		v = v.twin
	}
	return v
}

// blocks returns the layer's vertices. A nil layer has none.
func (l *layer) blocks() []*vertex {
	if l == nil {
		return nil
	}
	return l.all
}

// of returns the first block of an author, or nil.
func (l *layer) of(a block.Author) *vertex {
	if l == nil {
		return nil
	}
	return l.first[a]
}
