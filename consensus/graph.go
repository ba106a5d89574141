package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// graph is the accepted blocks above the floor, and the links between them. The
// decision rule reads nothing else, so no block that still waits can sway it.
type graph struct {
	committee *block.Committee
	// floor is the highest collected round. A parent at or below it is waived,
	// which covers the genesis blocks of round 0.
	floor  block.Round
	layers []*layer    // layers[i] is round floor+1+i
	quorum block.Round // the highest round with blocks of a quorum
	latest []*vertex   // by author: the highest

	walks    uint64
	vertices int
}

// insert adds a block whose parents are all here.
func (g *graph) insert(b block.Verified, parents []*vertex) *vertex {
	if b.Round > g.top() { // by one at most, as its parents are here
		g.layers = append(g.layers, &layer{first: make([]*vertex, g.committee.Size())})
	}
	l := g.layer(b.Round)
	v := &vertex{Header: b.Header, parents: parents, place: len(l.all), weight: weigh(b)}
	l.all = append(l.all, v)
	if first := l.first[v.Author]; first == nil {
		l.first[v.Author] = v
	} else {
		v.twin, first.twin = first.twin, v
	}
	l.authors.Add(g.committee, v.Author)
	if v.Round > g.quorum && l.authors.Quorum(g.committee) {
		g.quorum = v.Round
	}
	if latest := g.latest[v.Author]; latest == nil || v.Round > latest.Round {
		g.latest[v.Author] = v
	}
	g.vertices++
	return v
}

// collect raises the floor, and calls release for each vertex that goes.
func (g *graph) collect(floor block.Round, release func(*vertex)) {
	n := min(int(floor-g.floor), len(g.layers))
	for _, l := range g.layers[:n] {
		for _, v := range l.all {
			release(v)
			v.parents = nil
			if g.latest[v.Author] == v {
				g.latest[v.Author] = nil
			}
		}
		g.vertices -= len(l.all)
	}
	clear(g.layers[:n])
	g.layers, g.floor, g.quorum = g.layers[n:], floor, max(g.quorum, floor)
}

func (g *graph) layer(r block.Round) *layer {
	if r <= g.floor || r > g.top() {
		return nil
	}
	return g.layers[r-g.floor-1]
}

func (g *graph) get(ref block.Ref) *vertex { return g.layer(ref.Round).find(ref) }

// top returns the highest round with an accepted block, or the floor.
func (g *graph) top() block.Round { return g.floor + block.Round(len(g.layers)) }

func (g *graph) resolve(b block.Verified) (parents []*vertex, missing []block.Ref) {
	parents = make([]*vertex, 0, len(b.Parents))
	for _, ref := range b.Parents {
		if v := g.get(ref); v != nil {
			parents = append(parents, v)
		} else if ref.Round > g.floor {
			missing = append(missing, ref)
		}
	}
	return parents, missing
}

// latestBelow returns an author's highest block below round r, or nil.
func (g *graph) latestBelow(a block.Author, r block.Round) *vertex {
	if v := g.latest[a]; v == nil || v.Round < r {
		return v
	}
	for r--; r > g.floor; r-- {
		if v := g.layer(r).of(a); v != nil {
			return v
		}
	}
	return nil
}

// walk visits each vertex in the history of from once, from itself included.
// It passes to a vertex's parents only if enter returns true.
func (g *graph) walk(from *vertex, enter func(*vertex) bool) {
	g.walks++
	stack := []*vertex{from}
	for len(stack) > 0 {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if !enter(v) {
			continue
		}
		for _, p := range v.parents {
			if p.visit != g.walks {
				p.visit = g.walks
				stack = append(stack, p)
			}
		}
	}
}
