package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// wave tallies one slot over the rounds that decide it. With the leader at
// round r and wave length w, blocks at r+w-2 vote or blame, and blocks at
// r+w-1 are certificates or not. Layers only grow, so each block is read once.
type wave struct {
	Decision
	// support[k][i] is the leader's block that a depth-first walk from block i
	// of round r+1+k meets first, or nil. The last row holds the votes.
	support [][]*vertex
	// certified[i] is the block that block i of round r+w-1 certifies, or nil.
	certified  []*vertex
	candidates []*candidate
	blames     block.Tally
}

// candidate is one of the leader's blocks. There are several if it equivocated.
type candidate struct {
	*vertex
	votes, certificates block.Tally
}

func newWave(slot Slot, leader block.Author, length block.Round) *wave {
	return &wave{Decision: Decision{Slot: slot, Leader: leader}, support: make([][]*vertex, length-2)}
}

func (w *wave) votingRound() block.Round { return w.Round + block.Round(len(w.support)) }

func (w *wave) certifyingRound() block.Round { return w.votingRound() + 1 }

func (w *wave) votes() []*vertex { return w.support[len(w.support)-1] }

// decideDirectly skips the slot on a quorum of blames, and commits a block on
// a quorum of certificates.
func (w *wave) decideDirectly(d *graph) {
	w.read(d)
	if w.blames.Quorum(d.committee) {
		w.Status, w.Rule, w.Anchor = Skip, Direct, Slot{}
		return
	}
	for _, c := range w.candidates {
		if c.certificates.Quorum(d.committee) {
			w.Status, w.Rule, w.Anchor, w.Block = Commit, Direct, Slot{}, c.Ref
			return
		}
	}
}

// read tallies the blocks that have arrived since it last ran.
func (w *wave) read(d *graph) {
	for k := range w.support {
		round := w.Round + 1 + block.Round(k)
		for _, v := range d.layer(round).blocks()[len(w.support[k]):] {
			supported := w.firstMet(v)
			w.support[k] = append(w.support[k], supported)
			switch {
			case round != w.votingRound():
			case supported == nil:
				w.blames.Add(d.committee, v.Author)
			default:
				w.candidate(supported).votes.Add(d.committee, v.Author)
			}
		}
	}
	for _, v := range d.layer(w.certifyingRound()).blocks()[len(w.certified):] {
		var certified *vertex
		for _, c := range w.candidates {
			if c.votes.Quorum(d.committee) && w.certifies(d.committee, v, c.vertex) {
				certified = c.vertex
				c.certificates.Add(d.committee, v.Author)
			}
		}
		w.certified = append(w.certified, certified)
	}
}

// firstMet is the depth-first walk, cut short by what the parents have met.
func (w *wave) firstMet(v *vertex) *vertex {
	for _, p := range v.parents {
		if p.Round > w.Round {
			if met := w.support[p.Round-w.Round-1][p.place]; met != nil {
				return met
			}
		} else if p.Round == w.Round && p.Author == w.Leader {
			return p
		}
	}
	return nil
}

// certifies reports whether v's parents hold a quorum of votes for leader.
func (w *wave) certifies(c *block.Committee, v, leader *vertex) bool {
	var stake block.Stake // parents have distinct authors
	votes, round := w.votes(), w.votingRound()
	for _, p := range v.parents {
		if p.Round == round && votes[p.place] == leader {
			stake += c.Stake(p.Author)
		}
	}
	return stake >= c.Quorum()
}

func (w *wave) candidate(v *vertex) *candidate {
	for _, c := range w.candidates {
		if c.vertex == v {
			return c
		}
	}
	c := &candidate{vertex: v}
	w.candidates = append(w.candidates, c)
	return c
}
