package consensus

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Horizon is how many rounds past its highest quorum the DAG looks. A node
// that is further behind catches up through certified commits.
//
// Deprecated: This is internal to a node. Embed package node instead.
const Horizon block.Round = 256

// DAG holds an epoch's blocks above the floor. Every accepted block has its
// whole history above the floor accepted too.
//
// Deprecated: This is internal to a node. Embed package node instead.
type DAG struct {
	committee *block.Committee
	graph     *graph
	suspended suspended
	bodies    bodies
	twins     twins
	highest   []*block.Header // by author: the highest seen, accepted or not
}

// Growth is what a change to the DAG set off.
//
// Deprecated: This is internal to a node. Embed package node instead.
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
//
// Deprecated: This is internal to a node. Embed package node instead.
type Want struct {
	Ref  block.Ref
	From peer.ID
}

// Equivocation proves that an author signed two blocks in one round.
type Equivocation struct{ First, Second *block.Header }

// NewDAG returns a DAG that is collected up to floor.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NewDAG(c *block.Committee, floor block.Round) *DAG {
	d := &DAG{
		committee: c, suspended: newSuspended(c), highest: make([]*block.Header, c.Size()),
		graph: &graph{committee: c, floor: floor, quorum: floor, latest: make([]*vertex, c.Size())},
		twins: twins{vouched: make([]int, c.Size())},
	}
	d.Limit(Limits{})
	return d
}

// Add offers a block that a peer sent. The DAG drops one that is known, below
// the floor or past the horizon, and a twin that nobody credible links.
func (d *DAG) Add(b block.Verified, from peer.ID) Growth {
	var g Growth
	d.Witness(b.Header)
	if !d.isNew(b) || b.Round > d.graph.quorum+Horizon {
		d.refresh(b, from, &g)
		return g
	}
	d.checkTwin(b, &g)
	if g.Twin && !d.twins.vouch(d.Holders(b.Ref), b.Round <= d.QuorumRound()+1) {
		return g
	}
	d.admit(b, from, &g)
	return g
}

// Insist adds a block that is known to be needed: our own, one from our disk,
// or one that a certified commit names. No limit applies.
func (d *DAG) Insist(b block.Verified) Growth {
	var g Growth
	d.Witness(b.Header)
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
	return b.Round > d.graph.floor && !d.Knows(b.Ref)
}

// checkTwin notes in g whether the block's place is taken, and any new evidence.
func (d *DAG) checkTwin(b block.Verified, g *Growth) {
	other := d.suspended.at(b.Round, b.Author)
	if v := d.graph.layer(b.Round).of(b.Author); v != nil {
		other = v.Header
	}
	if other != nil && !d.twins.equivocators.Has(b.Author) {
		d.twins.equivocators.Add(b.Author)
		g.Evidence = &Equivocation{other, b.Header}
	}
	g.Twin = other != nil
}

func (d *DAG) admit(b block.Verified, from peer.ID, g *Growth) {
	parents, missing := d.graph.resolve(b)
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

// acceptAll accepts blocks that wait for nothing, and those that this frees.
func (d *DAG) acceptAll(ready []block.Verified, g *Growth) {
	for i := 0; i < len(ready); i++ {
		parents, _ := d.graph.resolve(ready[i])
		d.accept(ready[i], parents, g)
		ready = append(ready, d.suspended.release(ready[i].Ref, g)...)
	}
}

func (d *DAG) accept(b block.Verified, parents []*vertex, g *Growth) {
	quorum := d.graph.quorum
	d.bodies.add(d.graph.insert(b, parents), b)
	if d.graph.quorum > quorum {
		d.twins.earnCredit()
	}
	g.Accepted = append(g.Accepted, b)
}

// Collect raises the floor. It must come from a certified commit: a node that
// alone saw a commit could otherwise link a block that nobody else can accept.
func (d *DAG) Collect(floor block.Round) Growth {
	var g Growth
	if floor <= d.graph.floor {
		return g
	}
	d.graph.collect(floor, d.bodies.release)
	d.acceptAll(d.suspended.collect(floor, &g), &g)
	return g
}

// Has reports whether a block is accepted.
func (d *DAG) Has(ref block.Ref) bool { return d.graph.get(ref) != nil }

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
func (d *DAG) Floor() block.Round { return d.graph.floor }

// QuorumRound returns the highest round with blocks of a quorum. Every round
// between it and the floor has a quorum too.
func (d *DAG) QuorumRound() block.Round { return d.graph.quorum }

// Occupied reports whether an author has an accepted block in a round.
func (d *DAG) Occupied(r block.Round, a block.Author) bool { return d.graph.layer(r).of(a) != nil }

// Highest returns the highest header seen from an author, or nil.
func (d *DAG) Highest(a block.Author) *block.Header { return d.highest[a] }

// Size returns the number of accepted and of suspended blocks.
func (d *DAG) Size() (accepted, suspended int) { return d.graph.vertices, len(d.suspended.blocks) }
