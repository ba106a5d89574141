package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// Vertex is a block that the DAG has accepted.
type Vertex struct {
	*block.Header

	body    block.Verified // dropped on delivery, so memory holds only what is in flight
	parents []*Vertex      // in the block's order, without those waived
	place   int            // position in its layer
	twin    *Vertex        // the next block of this author and round
	visit   uint64         // the last walk that reached it

	delivered bool
	linked    bool // in the history of our own latest block
}

// trim lets go of the parents once no walk can pass through the vertex: the
// committer's walks end at delivered blocks, and the proposer's at linked ones.
func (v *Vertex) trim() {
	if v.delivered && v.linked {
		v.parents = nil
	}
}

// layer is the accepted blocks of one round.
type layer struct {
	all     []*Vertex // in order of arrival; only ever appended to
	first   []*Vertex // by author: the first to arrive
	authors block.Tally
}

func (l *layer) find(ref block.Ref) *Vertex {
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
func (l *layer) blocks() []*Vertex {
	if l == nil {
		return nil
	}
	return l.all
}

// of returns the first block of an author, or nil.
func (l *layer) of(a block.Author) *Vertex {
	if l == nil {
		return nil
	}
	return l.first[a]
}
