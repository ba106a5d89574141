package sim

import (
	"math/rand/v2"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// chainNames is how many chains a puppet keeps at a time.
const chainNames = 4

// puppet is a node that a [Script] moves.
type puppet struct {
	*node
	// dice is apart from the world's, so that the network's chances do not decide
	// what an action does.
	dice     generator
	chains   [chainNames][][]block.Verified // by name, then twin, then age
	habit    *Follow
	followed [][]block.Verified // by twin: the one latest block of the habit
	manners  map[*node]Answer
	serial   block.Timestamp // tells twins apart
}

// cabal is what all puppets know: every block that anyone has signed.
type cabal struct {
	puppets []*puppet
	blocks  map[place][]block.Verified
	linked  map[block.Ref]bool // by an honest block
	// front is the first round, of the latest epoch, that has no quorum yet.
	front place
	junk  junk
}

func (s Script) corrupt(n *node) conduct {
	w := n.world
	if w.cabal == nil {
		w.cabal = &cabal{blocks: map[place][]block.Verified{}, linked: map[block.Ref]bool{}, front: place{0, 1}}
	}
	p := &puppet{node: n, dice: generator{rand.New(rand.NewPCG(w.scenario.Seed, uint64(3+n.index)))}, manners: map[*node]Answer{}}
	n.puppet, w.cabal.puppets = p, append(w.cabal.puppets, p)
	n.held++
	n.intake.requestsOnly = true
	var play func()
	play = func() {
		for _, step := range s.Steps {
			w.after(step.At, func() { step.Action.perform(p) })
		}
		if s.Period > 0 {
			w.after(s.Period, play)
		}
	}
	play()
	return outwardly{}
}

// overhear takes a block that an honest node sends. The first of a round shows
// that the round before has a quorum, and is the cue for those that follow.
func (c *cabal) overhear(b block.Verified) {
	at := place{b.Epoch, b.Round}
	c.blocks[at] = append(c.blocks[at], b)
	for _, parent := range b.Parents {
		c.linked[parent] = true
	}
	if at.epoch < c.front.epoch || at.epoch == c.front.epoch && at.round < c.front.round {
		return
	}
	c.front = at
	for _, p := range c.puppets {
		p.follow()
	}
}

func (c *cabal) find(epoch block.Epoch, ref block.Ref) (block.Verified, bool) {
	blocks := c.blocks[place{epoch, ref.Round}]
	if i := slices.IndexFunc(blocks, func(b block.Verified) bool { return b.Ref == ref }); i >= 0 {
		return blocks[i], true
	}
	return block.Verified{}, false
}

func (a Sign) perform(p *puppet) {
	last := max(int(p.cabal.front.round)+a.Shift, 1)
	first := block.Round(max(last-a.More, 1))
	root := p.root(a.Root, first)
	twins := make([][]block.Verified, a.Twins+1)
	for i := range twins {
		own := root
		for r := first; r <= block.Round(last); r++ {
			if b, ok := p.sign(r, own, a.Shape); ok {
				twins[i], own = append(twins[i], b), b.Ref
			}
		}
	}
	p.chains[a.Chain%chainNames] = twins
}

func (a Give) perform(p *puppet) {
	var parts [][]block.Verified
	for _, chain := range p.chains[a.Chain%chainNames] {
		part := slices.Clone(chain[min(a.From, len(chain)):])
		if a.Count > 0 {
			part = part[:min(a.Count, len(part))]
		}
		switch a.Order {
		case NewestFirst:
			slices.Reverse(part)
		case Shuffled:
			p.dice.Shuffle(len(part), func(i, j int) { part[i], part[j] = part[j], part[i] })
		}
		parts = append(parts, part)
	}
	p.deliver(parts, a.Delivery)
}

func (p *puppet) deliver(twins [][]block.Verified, d Delivery) {
	if len(twins) == 0 {
		return
	}
	twin := d.Twin
	for _, to := range p.audience(d.To) {
		when := p.now
		for _, b := range twins[twin%len(twins)] {
			when += d.Gap
			p.at(when, func() {
				if d.Gossip {
					p.gossip(to, b)
				} else {
					p.push(to, b)
				}
			})
		}
		if d.Deal {
			twin++
		}
	}
}

func (p *puppet) audience(set Peers) []*node {
	return slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return n.puppet != nil || !set.has(n) })
}

func (a Follow) perform(p *puppet) {
	p.habit = &a
	p.follow()
}

func (Rest) perform(p *puppet) { p.habit = nil }

// follow signs the habit's blocks of the front round, unless it has already.
func (p *puppet) follow() {
	front := p.cabal.front
	if p.habit == nil || len(p.cabal.blocks) == 0 {
		return
	}
	twins := make([][]block.Verified, p.habit.Twins+1)
	for i := range twins {
		var own block.Ref
		if len(p.followed) == 0 || p.followed[0][0].Epoch != front.epoch {
			own = p.root("", front.round)
		} else {
			own = p.followed[i%len(p.followed)][0].Ref
			if own.Round >= front.round {
				return
			}
		}
		b, ok := p.sign(front.round, own, p.habit.Shape)
		if !ok {
			return
		}
		twins[i] = []block.Verified{b}
	}
	p.followed = twins
	p.sending(twins[0][0])
	p.deliver(twins, p.habit.Delivery)
}

func (a Reconnect) perform(p *puppet) {
	for _, other := range p.audience(a.To) {
		change := func(by int) {
			p.links[other.index].severed += by
			other.links[p.index].severed += by
			p.reconcile(p.node, other)
		}
		change(1)
		p.after(a.After, func() { change(-1) })
	}
}
