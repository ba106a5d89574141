package sim

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Withhold stays connected, keeps back Percent of its blocks, and answers no
// request. A later block of its own then links one that nobody can fetch.
type Withhold struct{ Percent int }

func (a Withhold) corrupt(*node) conduct { return a }

func (a Withhold) publish(n *node, b block.Verified) {
	if n.rng.IntN(100) >= a.Percent {
		n.broadcast(b)
	}
}

func (Withhold) shares(_, _ *node, _ block.Verified) bool { return false }
func (Withhold) answer(*node, *message.CommitRange) bool  { return false }

// Selective sends each block to a random part of its peers, with as few parents
// as it dares. The rest must fetch it from those.
type Selective struct{ Percent int }

type selective struct {
	secretive
	percent int
	last    block.Ref // the block sent in place of our replica's latest
	epoch   block.Epoch
}

func (a Selective) corrupt(*node) conduct { return &selective{percent: a.Percent} }

func (s *selective) publish(n *node, b block.Verified) {
	thinned, ok := n.forger.forge(b, func(d *block.Draft) {
		if s.epoch == b.Epoch && s.last.Round == d.Parents[0].Round && s.last.Round > 0 {
			d.Parents[0] = s.last
		}
		n.forger.thin(d)
	})
	if !ok {
		return
	}
	s.last, s.epoch = thinned.Ref, b.Epoch
	sure := n.pick(func(other *node) bool { return other.honest() && other.up() })
	for _, to := range n.nodes {
		if to == sure || n.rng.IntN(100) < s.percent {
			n.gossip(to, thinned)
		}
	}
}

// LateLeader shows each of its blocks in time to one peer only, and to the
// others after Delay.
type LateLeader struct{ Delay time.Duration }

type lateLeader struct {
	secretive
	delay time.Duration
}

func (a LateLeader) corrupt(*node) conduct { return lateLeader{delay: a.Delay} }

func (l lateLeader) publish(n *node, b block.Verified) {
	if favoured := n.pick(func(other *node) bool { return other.honest() }); favoured != nil {
		n.gossip(favoured, b)
	}
	n.later(l.delay, func() { n.broadcast(b) })
}

// Hoard keeps a chain of Rounds blocks to itself, then releases it at once,
// the newest first. With KeepOldest the first of the chain is never released.
type Hoard struct {
	Rounds     int
	KeepOldest bool
}

type hoarder struct {
	secretive
	plan  Hoard
	chain []block.Verified
}

func (a Hoard) corrupt(*node) conduct { return &hoarder{plan: a} }

func (h *hoarder) publish(n *node, b block.Verified) {
	h.chain = append(h.chain, b)
	if len(h.chain) < h.plan.Rounds {
		return
	}
	for i := len(h.chain) - 1; i > 0 || i == 0 && !h.plan.KeepOldest; i-- {
		for _, to := range n.nodes {
			n.push(to, h.chain[i])
		}
	}
	h.chain = nil
}
