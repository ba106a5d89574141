package peers

import (
	"cmp"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// The ranks of peers, best first.
const (
	goodMember = iota
	goodStranger
	lastResort
)

// Shun passes a peer over for a while, unless all are as bad.
func (t *Table) Shun(p *Peer, now time.Time) {
	p.shunned = now.Add(t.timings.Shun)
	if !p.member {
		t.strangersShunned = p.shunned
	}
}

func (t *Table) shunnedUntil(p *Peer) time.Time {
	if p.member {
		return p.shunned
	}
	return timing.Later(p.shunned, t.strangersShunned)
}

func (t *Table) rank(p *Peer, now time.Time) int {
	switch {
	case now.Before(t.shunnedUntil(p)):
		return lastResort
	case p.member:
		return goodMember
	}
	return goodStranger
}

// compareResorts puts first the peer that failed us longest ago.
func (t *Table) compareResorts(a, b *Peer) int {
	return cmp.Or(t.shunnedUntil(a).Compare(t.shunnedUntil(b)), a.shunned.Compare(b.shunned))
}

// Offered reports whether any peer claims to have a commit.
func (t *Table) Offered(index block.Index) bool {
	for _, p := range t.all {
		if p.offers >= index {
			return true
		}
	}
	return false
}

// ForRange returns whom to ask for the commits from next on, or nil. Peers of
// one rank take turns, so one that lies or stalls costs only its own.
func (t *Table) ForRange(next block.Index, now time.Time) *Peer {
	var best *Peer
	for _, p := range t.all {
		if p.offers >= next && (best == nil || t.compareForRange(p, best, now) < 0) {
			best = p
		}
	}
	if best != nil {
		t.ranges++
		best.turn = t.ranges
	}
	return best
}

func (t *Table) compareForRange(a, b *Peer, now time.Time) int {
	order := cmp.Compare(t.rank(a, now), t.rank(b, now))
	if order == 0 && t.rank(a, now) == lastResort {
		order = t.compareResorts(a, b)
	}
	return cmp.Or(order, cmp.Compare(a.turn, b.turn))
}

// ForBlock returns whom to ask for a block of a certified commit, or nil. Each
// peer gets a run of blocks in turn. The last resort includes members that claim
// nothing: the honest voters hold the blocks even if only a faulty peer holds the
// certificate.
func (t *Table) ForBlock(commit block.Index, run int, now time.Time) *Peer {
	t.run++
	if t.run > run {
		t.turn, t.run = t.turn+1, 1
	}
	var stranger, resort *Peer
	for i := range t.all {
		p := t.all[(t.turn+i)%len(t.all)]
		switch rank, has := t.rank(p, now), p.has >= commit; {
		case has && rank == goodMember:
			return p
		case has && rank == goodStranger:
			stranger = cmp.Or(stranger, p)
		case (has || p.member) && (resort == nil || t.compareResorts(p, resort) < 0):
			resort = p
		}
	}
	return cmp.Or(stranger, resort)
}
