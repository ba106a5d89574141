package sim

import "github.com/mysticeti-go/mysticeti/consensus/block"

// Equivocate signs Copies blocks in every round, each with parents and a clock
// of its own, and shows each peer one or all of them.
type Equivocate struct{ Copies int }

type equivocator struct {
	outwardly
	copies int
}

func (a Equivocate) corrupt(*node) conduct { return equivocator{copies: max(a.Copies, 2)} }

func (e equivocator) publish(n *node, b block.Verified) {
	twins := []block.Verified{b}
	for range e.copies - 1 {
		twin, ok := n.forger.forge(b, func(d *block.Draft) {
			d.Timestamp += block.Timestamp(1 + n.rng.IntN(1<<30))
			n.forger.thin(d)
		})
		if ok {
			n.forger.keep(twin)
			twins = append(twins, twin)
		}
	}
	// Mostly one twin has a majority, so that it can be certified while some
	// peers hold another first.
	favourite := n.rng.IntN(len(twins))
	for _, to := range n.nodes {
		first := favourite
		if n.rng.IntN(3) == 0 {
			first = n.rng.IntN(len(twins))
		}
		n.gossip(to, twins[first])
		if n.rng.IntN(4) == 0 {
			n.gossip(to, twins[(first+1)%len(twins)])
		}
	}
}
