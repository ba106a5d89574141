package consensus

import (
	"slices"
	"sort"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Whoever links a block obliges every other validator to fetch that block's
// history before it can go on. A faulty author can show its blocks to us alone,
// so we link only history that the others have, or that is cheap to fetch.
const (
	// linkWeight and linkBlocks are how much of each author's history may be
	// unknown to the others, for all that we can tell, in a block that we link.
	linkWeight = 4 * fullWeight
	linkBlocks = 16
	// One announcement names at most this much of a late author.
	announceWeight = fullWeight
	announceBlocks = 64
	// maxAnnounceEvery is the rounds between announcements, unless the collection
	// depth or the vote window is short.
	maxAnnounceEvery block.Round = 4
)

// Trust is what a validator holds against other authors. It is local policy: it
// decides which parents we choose and whom we wait for, and no block's validity.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Trust struct {
	// Unawaited authors are linked as usual, but nobody waits for them.
	Unawaited block.AuthorSet
	// Late authors are not awaited either. Their blocks are linked some rounds
	// after [Proposer.Announce] has named them, so that nobody's fetch holds up a round.
	Late block.AuthorSet
	// Shunned authors are linked only when the quorum needs them.
	Shunned block.AuthorSet
}

// ancestors decides which blocks are fit to link.
type ancestors struct {
	dag   *DAG
	trust Trust
	every block.Round // between announcements

	round block.Round // that of the block to build
	floor block.Round // commits ignore this round and those below
	// lenient is set while commits stall. The paper's proof of liveness needs
	// honest validators to link each other, whatever they have come to believe.
	lenient bool
	// verdicts numbers the spells in which a block that is fit stays fit.
	verdicts uint32

	backlog             backlog
	surveyed, announced block.Round   // our round when we last did each
	needed              []block.Round // by author: the last round whose quorum needed it

	costs []cost // by author; scratch for a walk
}

type cost struct {
	walk           uint64
	weight, blocks int
}

// vouch counts a newly accepted block for each of its parents.
func vouch(c *block.Committee, v *vertex) {
	for _, p := range v.parents {
		if p.vouched {
			continue
		}
		p.linkers.Add(c, v.Author)
		if p.linkers.Stake() > c.Faulty() {
			markVouched(p)
		}
	}
}

func markVouched(v *vertex) {
	v.vouched = true
	for _, p := range v.parents {
		if !p.vouched {
			markVouched(p)
		}
	}
}

// free reports whether linking a block costs the others nothing that they would
// not have to fetch anyway.
func (s *ancestors) free(v *vertex) bool {
	return v.linked || v.vouched || v.delivered || v.Round <= s.floor
}

// barred reports whether an author is linked only when the quorum needs it.
func (s *ancestors) barred(a block.Author) bool {
	return s.trust.Shunned.Has(a) || s.backlog.heavy.Has(a)
}

// awaitable reports whether to wait for an author's next block.
func (s *ancestors) awaitable(a block.Author) bool {
	return !s.barred(a) && (s.lenient || !s.trust.Late.Has(a) && !s.trust.Unawaited.Has(a))
}

// fit reports whether we would link a block of our own free will.
func (s *ancestors) fit(top *vertex) bool {
	switch {
	case s.barred(top.Author):
		return false
	case top.fitIn == s.verdicts || s.lenient && top.Round == s.round-1:
		return true
	}
	fits := true
	s.dag.graph.walk(top, func(v *vertex) bool {
		if !fits || s.free(v) || s.spread(v, top) {
			return false
		}
		c := s.charge(v)
		fits = c.weight <= linkWeight && c.blocks <= linkBlocks && !s.barred(v.Author) && !s.trust.Late.Has(v.Author)
		return fits
	})
	if fits {
		top.fitIn = s.verdicts
	}
	return fits
}

// spread reports whether we announced a block long enough ago to link it through
// top. If another author links it, less is enough: that one announced it before
// us, and we must not take it for one that passes hidden blocks on.
func (s *ancestors) spread(v, top *vertex) bool {
	wait := s.every / 2
	if v.Author == top.Author {
		wait = 2 * s.every
	}
	return v.announced > 0 && s.round >= v.announced+wait
}

// charge adds a vertex to its author's cost in the present walk.
func (s *ancestors) charge(v *vertex) cost {
	c := &s.costs[v.Author]
	if c.walk != s.dag.graph.walks {
		*c = cost{walk: s.dag.graph.walks}
	}
	c.weight += v.weight
	c.blocks++
	return *c
}

// longestPrefix returns the highest block of top's own chain that passes a test
// and is not in our history, or nil. What passes for a block must pass for its parent.
func (s *ancestors) longestPrefix(top *vertex, passes func(*vertex) bool) *vertex {
	if top == nil || top.linked {
		return nil
	}
	if passes(top) {
		return top
	}
	var chain []*vertex
	for v := top.ownParent(); v != nil && !v.linked && v.Round > s.floor; v = v.ownParent() {
		chain = append(chain, v)
	}
	if i := sort.Search(len(chain), func(i int) bool { return passes(chain[i]) }); i < len(chain) {
		return chain[i]
	}
	return nil
}

// announce marks as much of top's chain as one announcement may name, with its
// history, and returns what it has marked.
func (s *ancestors) announce(top *vertex) []*vertex {
	var fresh []*vertex
	gather := func(last *vertex) bool {
		fits := true
		fresh = fresh[:0]
		s.dag.graph.walk(last, func(v *vertex) bool {
			if !fits || s.free(v) {
				return false
			}
			if v.announced == 0 {
				fresh = append(fresh, v)
			}
			limit := linkWeight
			if v.Author == last.Author {
				limit = announceWeight
			}
			fits = s.charge(v).weight <= limit && len(fresh) <= announceBlocks
			return fits
		})
		return fits
	}
	last := s.longestPrefix(top, gather)
	if last == nil || !gather(last) {
		return nil
	}
	for _, v := range fresh {
		v.announced = s.round
	}
	slices.SortFunc(fresh, func(a, b *vertex) int { return a.Compare(b.Ref) })
	return fresh
}
