package consensus

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Horizon is how many rounds past its highest quorum the DAG looks. A node
// that is further behind catches up through certified commits.
const Horizon block.Round = 256

// DAG holds an epoch's blocks above the floor. Every accepted block has its
// whole history above the floor accepted too.
type DAG struct {
	committee *block.Committee
	// floor is the highest collected round. A parent at or below it is waived,
	// which covers the genesis blocks of round 0.
	floor  block.Round
	layers []*layer // layers[i] is round floor+1+i
	quorum block.Round

	latest       []*vertex       // by author: the highest accepted
	highest      []*block.Header // by author: the highest seen, accepted or not
	equivocators block.AuthorSet
	vouched      []int // by author: the twins admitted on its word, less two a round
	credit       int   // the most that vouched may reach
	suspended    suspended
	bodies       bodies
	walks        uint64
	vertices     int
}

// Growth is what a change to the DAG set off.
type Growth struct {
	// Accepted lists the blocks that joined, parents before children.
	Accepted []block.Verified
	// Missing lists the blocks that are newly wanted, or have new [DAG.Holders].
	Missing []Want
	// Evidence is set for the first twins of each author.
	Evidence *Equivocation
	// Twin is set if the block offered is a twin, whether or not it was kept.
	Twin bool
}

// Want is a missing block, and a peer that has it if it is honest.
type Want struct {
	Ref  block.Ref
	From peer.ID
}

// Equivocation proves that an author signed two blocks in one round.
type Equivocation struct{ First, Second *block.Header }

// NewDAG returns a DAG that is collected up to floor.
func NewDAG(c *block.Committee, floor block.Round) *DAG {
	d := &DAG{
		committee: c, floor: floor, quorum: floor, suspended: newSuspended(c),
		latest: make([]*vertex, c.Size()), highest: make([]*block.Header, c.Size()), vouched: make([]int, c.Size()),
	}
	d.Limit(Limits{})
	return d
}

// Add offers a block that a peer sent. The DAG drops one that is known, below
// the floor or past the horizon, and a twin that nobody credible links.
func (d *DAG) Add(b block.Verified, from peer.ID) Growth {
	var g Growth
	if !d.isNew(b) || b.Round > d.quorum+Horizon {
		d.refresh(b, from, &g)
		return g
	}
	if d.checkTwin(b, &g) && !d.vouchFor(b.Ref) {
		return g
	}
	d.admit(b, from, &g)
	return g
}

// Insist adds a block that is known to be needed: our own, one from our disk,
// or one that a certified commit names. No limit applies.
func (d *DAG) Insist(b block.Verified) Growth {
	var g Growth
	if !d.isNew(b) {
		d.refresh(b, "", &g)
		return g
	}
	d.checkTwin(b, &g)
	d.admit(b, "", &g)
	return g
}

// refresh takes another copy of a block that may be suspended. The author's own
// copy takes over the charge, so that a relay cannot have the body evicted.
func (d *DAG) refresh(b block.Verified, from peer.ID, g *Growth) {
	switch h := d.suspended.blocks[b.Ref]; {
	case h == nil:
	case h.missing == 0:
		d.suspended.remove(h)
		d.acceptAll([]block.Verified{b}, g)
	case !h.hasBody() || from == "" || h.from != "" && from == d.committee.ID(b.Author):
		d.suspended.charge(h, b, from)
	}
}

// Witness notes a signed header, for [DAG.Highest].
func (d *DAG) Witness(h *block.Header) {
	if known := d.highest[h.Author]; known == nil || h.Round > known.Round {
		d.highest[h.Author] = h
	}
}

func (d *DAG) isNew(b block.Verified) bool {
	d.Witness(b.Header)
	return b.Round > d.floor && !d.Knows(b.Ref)
}

// checkTwin reports whether the block's place is taken.
func (d *DAG) checkTwin(b block.Verified, g *Growth) bool {
	other := d.suspended.at(b.Round, b.Author)
	if v := d.layer(b.Round).of(b.Author); v != nil {
		other = v.Header
	}
	if other != nil && !d.equivocators.Has(b.Author) {
		d.equivocators.Add(b.Author)
		g.Evidence = &Equivocation{other, b.Header}
	}
	g.Twin = other != nil
	return g.Twin
}

func (d *DAG) admit(b block.Verified, from peer.ID, g *Growth) {
	parents, missing := d.resolve(b)
	if len(missing) > 0 {
		var holders block.AuthorSet
		holders.Add(b.Author)
		if sender, member := d.committee.Author(from); member {
			holders.Add(sender)
		}
		d.suspended.hold(b, missing, from, holders, g)
		return
	}
	d.accept(b, parents, g)
	d.acceptAll(d.suspended.release(b.Ref, g), g)
}

func (d *DAG) resolve(b block.Verified) (parents []*vertex, missing []block.Ref) {
	parents = make([]*vertex, 0, len(b.Parents))
	for _, ref := range b.Parents {
		if v := d.get(ref); v != nil {
			parents = append(parents, v)
		} else if ref.Round > d.floor {
			missing = append(missing, ref)
		}
	}
	return parents, missing
}

// acceptAll accepts blocks that wait for nothing, and those that this frees.
func (d *DAG) acceptAll(ready []block.Verified, g *Growth) {
	for i := 0; i < len(ready); i++ {
		parents, _ := d.resolve(ready[i])
		d.accept(ready[i], parents, g)
		ready = append(ready, d.suspended.release(ready[i].Ref, g)...)
	}
}

func (d *DAG) accept(b block.Verified, parents []*vertex, g *Growth) {
	if b.Round > d.top() { // by one at most, as its parents are here
		d.layers = append(d.layers, &layer{first: make([]*vertex, d.committee.Size())})
	}
	l := d.layer(b.Round)
	v := &vertex{Header: b.Header, parents: parents, place: len(l.all), weight: weigh(b)}
	d.bodies.add(v, b)
	l.all = append(l.all, v)
	if first := l.first[v.Author]; first == nil {
		l.first[v.Author] = v
	} else {
		v.twin, first.twin = first.twin, v
	}
	l.authors.Add(d.committee, v.Author)
	if v.Round > d.quorum && l.authors.Quorum(d.committee) {
		d.quorum = v.Round
		d.earnCredit()
	}
	if latest := d.latest[v.Author]; latest == nil || v.Round > latest.Round {
		d.latest[v.Author] = v
	}
	d.vertices++
	g.Accepted = append(g.Accepted, b)
}

// Collect raises the floor. It must come from a certified commit: a node that
// alone saw a commit could otherwise link a block that nobody else can accept.
func (d *DAG) Collect(floor block.Round) Growth {
	var g Growth
	if floor <= d.floor {
		return g
	}
	n := min(int(floor-d.floor), len(d.layers))
	for _, l := range d.layers[:n] {
		for _, v := range l.all {
			d.bodies.release(v)
			v.parents = nil
			if d.latest[v.Author] == v {
				d.latest[v.Author] = nil
			}
		}
		d.vertices -= len(l.all)
	}
	clear(d.layers[:n])
	d.layers, d.floor, d.quorum = d.layers[n:], floor, max(d.quorum, floor)
	d.acceptAll(d.suspended.collect(floor, &g), &g)
	return g
}

func (d *DAG) layer(r block.Round) *layer {
	if r <= d.floor || r > d.top() {
		return nil
	}
	return d.layers[r-d.floor-1]
}

func (d *DAG) get(ref block.Ref) *vertex { return d.layer(ref.Round).find(ref) }

// Has reports whether a block is accepted.
func (d *DAG) Has(ref block.Ref) bool { return d.get(ref) != nil }

// Knows reports whether a block is accepted or suspended.
func (d *DAG) Knows(ref block.Ref) bool { return d.Has(ref) || d.suspended.blocks[ref] != nil }

// Suspended returns a block that waits for its parents, unless its body was evicted.
func (d *DAG) Suspended(ref block.Ref) (block.Verified, bool) {
	if h := d.suspended.blocks[ref]; h != nil && h.hasBody() {
		return h.body, true
	}
	return block.Verified{}, false
}

// Wants reports whether to fetch a block: a suspended one waits for it, or it
// lost its body while suspended and its history is now in.
func (d *DAG) Wants(ref block.Ref) bool {
	_, wanted := d.suspended.holders(ref)
	return wanted
}

// Holders returns the members that have a wanted block, if they are honest. They
// signed or sent a block whose history holds it.
func (d *DAG) Holders(ref block.Ref) block.AuthorSet {
	holders, _ := d.suspended.holders(ref)
	return holders
}

// Floor returns the highest collected round.
func (d *DAG) Floor() block.Round { return d.floor }

// top returns the highest round with an accepted block, or the floor.
func (d *DAG) top() block.Round { return d.floor + block.Round(len(d.layers)) }

// QuorumRound returns the highest round with blocks of a quorum. Every round
// between it and the floor has a quorum too.
func (d *DAG) QuorumRound() block.Round { return d.quorum }

// Occupied reports whether an author has an accepted block in a round.
func (d *DAG) Occupied(r block.Round, a block.Author) bool { return d.layer(r).of(a) != nil }

// Highest returns the highest header seen from an author, or nil.
func (d *DAG) Highest(a block.Author) *block.Header { return d.highest[a] }

// latestBelow returns an author's highest block below round r, or nil.
func (d *DAG) latestBelow(a block.Author, r block.Round) *vertex {
	if v := d.latest[a]; v == nil || v.Round < r {
		return v
	}
	for r--; r > d.floor; r-- {
		if v := d.layer(r).of(a); v != nil {
			return v
		}
	}
	return nil
}

// Size returns the number of accepted and of suspended blocks.
func (d *DAG) Size() (accepted, suspended int) { return d.vertices, len(d.suspended.blocks) }

// walk visits each vertex in the history of from once, from itself included.
// It passes to a vertex's parents only if enter returns true.
func (d *DAG) walk(from *vertex, enter func(*vertex) bool) {
	d.walks++
	stack := []*vertex{from}
	for len(stack) > 0 {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if !enter(v) {
			continue
		}
		for _, p := range v.parents {
			if p.visit != d.walks {
				p.visit = d.walks
				stack = append(stack, p)
			}
		}
	}
}
