package replica

import (
	"cmp"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// stallPenalty is how long a peer that left a request unanswered is passed
	// over, unless all are as bad.
	stallPenalty = 15 * time.Second
	// downloadRun is how many blocks in a row are asked of one peer.
	downloadRun = 64
)

// roster is the connected peers, and whom to ask for certified commits and
// their blocks. It outlasts an epoch: a node that is many behind would otherwise
// wait for the same stalling peer in each.
//
// Identities are free. So members come first, and strangers share their
// penalties: a crowd of them that claims and stalls costs what one does.
type roster struct {
	all              []*contact // in order of arrival
	strangersShunned time.Time
	ranges, blocks   int // requests so far
}

// contact is a connected peer. Nothing proves what it says of itself.
type contact struct {
	id     peer.ID
	member bool
	// has is the highest commit that it has claimed or served. Offers is the
	// same, until it answers a request with nothing new.
	has, offers block.Index
	turn        int // the number of the last request for a range that it got
	received    int // blocks since the download's last check
	shunned     time.Time
}

func (p *roster) find(id peer.ID) *contact {
	if i := slices.IndexFunc(p.all, func(c *contact) bool { return c.id == id }); i >= 0 {
		return p.all[i]
	}
	return nil
}

func (p *roster) add(id peer.ID, committee *block.Committee) {
	if p.find(id) == nil {
		_, member := committee.Author(id)
		p.all = append(p.all, &contact{id: id, member: member})
	}
}

func (p *roster) remove(id peer.ID) {
	p.all = slices.DeleteFunc(p.all, func(c *contact) bool { return c.id == id })
}

func (p *roster) reseat(committee *block.Committee) {
	for _, c := range p.all {
		_, c.member = committee.Author(c.id)
	}
}

// preferred returns the peers that we turn to: the members, or if none is in
// reach, anyone.
func (p *roster) preferred() []peer.ID {
	anyone := !slices.ContainsFunc(p.all, func(c *contact) bool { return c.member })
	var ids []peer.ID
	for _, c := range p.all {
		if c.member || anyone {
			ids = append(ids, c.id)
		}
	}
	return ids
}

// claim notes a peer's word that it has the commits up to an index.
func (p *roster) claim(id peer.ID, index block.Index) {
	if c := p.find(id); c != nil {
		c.has, c.offers = max(c.has, index), max(c.offers, index)
	}
}

func (p *roster) shun(c *contact, now time.Time) {
	if c.shunned = now.Add(stallPenalty); !c.member {
		p.strangersShunned = c.shunned
	}
}

func (p *roster) shunnedUntil(c *contact) time.Time {
	if c.member {
		return c.shunned
	}
	return latest(c.shunned, p.strangersShunned)
}

// The ranks of peers, best first.
const (
	goodMember = iota
	goodStranger
	lastResort
)

func (p *roster) rank(c *contact, now time.Time) int {
	switch {
	case now.Before(p.shunnedUntil(c)):
		return lastResort
	case c.member:
		return goodMember
	}
	return goodStranger
}

// compareResorts puts first the peer that failed us longest ago.
func (p *roster) compareResorts(a, b *contact) int {
	return cmp.Or(p.shunnedUntil(a).Compare(p.shunnedUntil(b)), a.shunned.Compare(b.shunned))
}

// forRange returns whom to ask for the commits from next on, or nil. Peers of
// one rank take turns, so one that lies or stalls costs only its own.
func (p *roster) forRange(next block.Index, now time.Time) *contact {
	var best *contact
	for _, c := range p.all {
		if c.offers < next {
			continue
		}
		if best == nil {
			best = c
			continue
		}
		order := cmp.Compare(p.rank(c, now), p.rank(best, now))
		if order == 0 && p.rank(c, now) == lastResort {
			order = p.compareResorts(c, best)
		}
		if cmp.Or(order, cmp.Compare(c.turn, best.turn)) < 0 {
			best = c
		}
	}
	return best
}

// forBlock returns whom to ask for a block of a certified commit, or nil. The
// last resort includes members that claim nothing: the honest voters hold the
// blocks even if only a faulty peer holds the certificate.
func (p *roster) forBlock(commit block.Index, now time.Time) *contact {
	var stranger, resort *contact
	turn := p.blocks / downloadRun
	p.blocks++
	for i := range p.all {
		c := p.all[(turn+i)%len(p.all)]
		switch rank, has := p.rank(c, now), c.has >= commit; {
		case has && rank == goodMember:
			return c
		case has && rank == goodStranger:
			stranger = cmp.Or(stranger, c)
		case (has || c.member) && (resort == nil || p.compareResorts(c, resort) < 0):
			resort = c
		}
	}
	return cmp.Or(stranger, resort)
}
