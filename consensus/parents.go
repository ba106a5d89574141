package consensus

import (
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// stalledWaves is how many waves may pass without a commit before we link and
// await everyone but the shunned.
const stalledWaves = 8

// Regard tells the proposer what we now hold against other authors.
func (p *Proposer) Regard(t Trust) {
	if s := p.ancestors; t != s.trust {
		s.trust = t
		s.verdicts++
	}
}

// aim prepares the choice of parents for round r.
func (p *Proposer) aim(r block.Round) {
	s, committed := p.ancestors, p.sequencer.committed
	s.round, s.floor = r, p.sequencer.Floor(committed)
	s.lenient = r > committed+stalledWaves*p.committer.length
	if r < s.surveyed+s.every {
		return
	}
	backlog := surveyBacklog(p.dag, s.floor)
	if backlog.heavy != s.backlog.heavy {
		s.verdicts++
	}
	s.surveyed, s.backlog = r, backlog
}

// linkable reports whether v is a block that we would take among our parents
// without need. That leaves out later twins.
func (p *Proposer) linkable(v *vertex) bool {
	return v != nil && (v.Ref == p.last || v.Author != p.self && p.ancestors.fit(v))
}

// linkableStake returns the stake of the linkable blocks of a round.
func (p *Proposer) linkableStake(r block.Round) block.Stake {
	l := p.dag.graph.layer(r)
	if l == nil { // the genesis blocks
		return p.dag.committee.Total()
	}
	var stake block.Stake
	for _, v := range l.first {
		if p.linkable(v) {
			stake += p.dag.committee.Stake(v.Author)
		}
	}
	return stake
}

// Link returns the parents of our block of round r, which the caller must then
// sign. They are our own last block, the round before in order of arrival, and of
// each other author the highest block that is fit to link and not yet in our history.
func (p *Proposer) Link(r block.Round, now time.Time) []block.Ref {
	p.proposedAt = now
	p.aim(r)
	c := p.dag.committee
	parents := append(make([]block.Ref, 0, c.Size()), p.last)
	if r == 1 {
		for a := range block.Author(c.Size()) {
			if a != p.self {
				parents = append(parents, block.Ref{Author: a})
			}
		}
		return parents
	}
	if own := p.dag.graph.get(p.last); own != nil {
		link(own)
	}
	var taken block.AuthorSet
	taken.Add(p.self)
	take := func(v *vertex) {
		parents = append(parents, v.Ref)
		taken.Add(v.Author)
		link(v)
	}
	for _, v := range p.previousRound(r - 1) {
		take(v)
	}
	for a := range block.Author(c.Size()) {
		if taken.Has(a) || p.ancestors.barred(a) {
			continue
		}
		if v := p.ancestors.longestPrefix(p.dag.graph.latestBelow(a, r), p.ancestors.fit); v != nil {
			take(v)
		}
	}
	return parents
}

// previousRound returns the others' blocks of round r that we link: those that
// are fit, and then as many more as the quorum needs. The order is that of
// arrival, but for authors that we do not wait for: reputation rewards the first.
func (p *Proposer) previousRound(r block.Round) []*vertex {
	c, l := p.dag.committee, p.dag.graph.layer(r)
	var fit, last, spare []*vertex
	for _, v := range l.all {
		switch {
		case v.Author == p.self || l.first[v.Author] != v:
		case !p.ancestors.fit(v):
			spare = append(spare, v)
		case p.ancestors.awaitable(v.Author):
			fit = append(fit, v)
		default:
			last = append(last, v)
		}
	}
	chosen := slices.Concat(fit, last)
	slices.SortStableFunc(spare, func(a, b *vertex) int { return p.reluctance(a) - p.reluctance(b) })
	for stake := p.linkableStake(r); stake < c.Quorum() && len(spare) > 0; spare = spare[1:] {
		chosen = append(chosen, spare[0])
		stake += c.Stake(spare[0].Author)
		p.ancestors.needed[spare[0].Author] = r
	}
	return chosen
}

// reluctance orders the blocks that only the quorum's need makes us link.
func (p *Proposer) reluctance(v *vertex) int {
	switch {
	case p.ancestors.trust.Shunned.Has(v.Author):
		return 2
	case slices.Contains(p.committer.schedule.Leaders(v.Round), v.Author):
		return 0
	}
	return 1
}

// Needs reports whether one of our latest blocks had no quorum without an author
// that we would rather not link.
func (p *Proposer) Needs(a block.Author) bool {
	return p.ancestors.needed[a] > 0 && p.last.Round <= p.ancestors.needed[a]+linkBlocks
}

// Announce returns blocks to name to the other members, parents first, so that
// they can fetch them before we link them. Call it after each [Proposer.Link].
func (p *Proposer) Announce() []block.Ref {
	s := p.ancestors
	if s.round < s.announced+s.every {
		return nil
	}
	s.announced = s.round
	var refs []block.Ref
	for a := range block.Author(p.dag.committee.Size()) {
		if a == p.self || s.barred(a) || len(refs)+announceBlocks > block.MaxValidators {
			continue
		}
		for _, v := range s.announce(p.dag.graph.latestBelow(a, s.round)) {
			refs = append(refs, v.Ref)
		}
	}
	return refs
}

// Holds reports whether a block is in the history of the parents last linked.
func (p *Proposer) Holds(ref block.Ref) bool {
	v := p.dag.graph.get(ref)
	return v != nil && v.linked
}

// link marks a block and its history as part of our own.
func link(v *vertex) {
	if v.linked {
		return
	}
	v.linked = true
	for _, p := range v.parents {
		link(p)
	}
	v.trim()
}
