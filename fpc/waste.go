package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// A faulty author can fill its blocks with well-signed transactions whose inputs
// do not exist. Nothing proves that, as we may be the one that is behind. So we
// go by the others: a block is wasteful if most of it still has no quorum of
// votes some rounds after its delivery.
const (
	wasteRounds block.Round = 8
	// minWaste is the fewest such transactions that count. A double spend that we
	// have seen lose is never among them, since any client can cause one.
	minWaste = 16
	maxSpent = 28_000 // what a map of 32,768 slots holds without growing
)

// waste finds the authors of wasteful blocks.
type waste struct {
	spent   latelySpent
	authors block.AuthorSet
}

// latelySpent holds the inputs that checkpoints have spent, for a window of rounds
// or until maxSpent more have come. A slow author may have proposed a rival
// spend in good faith.
type latelySpent struct {
	young, old map[block.Input]bool
	since      block.Round // when young was started
}

func (s *latelySpent) add(in block.Input, window rules.Window) {
	if s.young == nil || window.Expired(s.since) || len(s.young) == maxSpent {
		s.young, s.old, s.since = make(map[block.Input]bool, len(s.young)), s.young, window.Leader
	}
	s.young[in] = true
}

func (s *latelySpent) holdsAny(inputs []block.Input) bool {
	return slices.ContainsFunc(inputs, func(in block.Input) bool { return s.young[in] || s.old[in] })
}

// judge is called for an open target after each commit.
func (w *waste) judge(t *target, leader block.Round) {
	if !t.delivered || t.baseless < minWaste {
		return
	}
	if t.judgeAt == 0 {
		t.judgeAt = leader + wasteRounds
	}
	if leader < t.judgeAt {
		return
	}
	wasted := min(t.baseless, t.positions.Unsettled())
	if wasted >= minWaste && 2*wasted > len(t.entries) {
		w.authors.Add(t.ref.Author)
	}
	t.baseless = 0
}

// Wasteful returns the authors that have, since the last call, had a block
// delivered whose transactions mostly spend what nobody has.
func (e *Engine) Wasteful() block.AuthorSet {
	authors := e.waste.authors
	e.waste.authors = block.AuthorSet{}
	return authors
}
