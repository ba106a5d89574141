package sim

import (
	"cmp"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// YesMan votes for every transaction that it has seen, conflicting or not, in
// blocks that it links or not, in the window or past it, and for blocks that do
// not exist. It never sets the epoch-change bit. With Secret it shows those
// votes to one peer, and gives the others a twin without any: that peer then
// executes transactions whose votes may never be committed.
type YesMan struct{ Secret bool }

type yesMan struct {
	outwardly
	secret bool
	last   block.Verified // the block that the others know
}

func (a YesMan) corrupt(*node) conduct { return &yesMan{secret: a.Secret} }

func (y *yesMan) publish(n *node, b block.Verified) {
	variant := func(votes []block.Vote) (block.Verified, bool) {
		return n.forger.forge(b, func(d *block.Draft) {
			if y.last.Block() != nil && y.last.Epoch == b.Epoch && y.last.Round < b.Round {
				d.Parents[0] = y.last.Ref
			}
			d.Votes, d.EpochChange = votes, false
			n.forger.thin(d)
		})
	}
	generous, ok := variant(allVotes(n, b))
	public := generous
	if ok && y.secret {
		public, ok = variant(nil)
	}
	if !ok {
		return
	}
	y.last = public
	n.forger.keep(public)
	n.forger.keep(generous)
	favoured := n.pick((*node).honest)
	for _, to := range n.nodes {
		if to == favoured {
			n.gossip(to, generous)
		} else {
			n.gossip(to, public)
		}
	}
}

func allVotes(n *node, b block.Verified) []block.Vote {
	var votes []block.Vote
	for r := max(b.Round.Minus(n.scenario.Protocol.VoteWindow+2), 1); r < b.Round; r++ {
		for _, target := range n.disk.rounds[place{b.Epoch, r}] {
			if slices.ContainsFunc(target.Txs, fpc.NeedsVotes) && n.rng.IntN(2) == 0 {
				votes = append(votes, block.Vote{Target: target.Ref, From: uint16(n.rng.IntN(8) / 7), To: block.MaxTxs})
			}
		}
	}
	if b.Round > 1 {
		votes = append(votes, block.Vote{Target: block.Ref{Round: b.Round - 1, Digest: n.randomDigest()}, To: 1})
	}
	slices.SortFunc(votes, func(a, b block.Vote) int { return cmp.Or(a.Target.Compare(b.Target), cmp.Compare(a.From, b.From)) })
	return slices.CompactFunc(votes, func(a, b block.Vote) bool { return a.Target == b.Target })
}
