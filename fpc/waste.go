package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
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

// latelySpent holds the inputs that checkpoints have spent, for a window of rounds
// or until maxSpent more have come. A slow author may have proposed a rival
// spend in good faith.
type latelySpent struct {
	young, old map[block.Input]bool
	since      block.Round // when young was started
}

func (s *latelySpent) add(in block.Input, leader, window block.Round) {
	if s.young == nil || leader > s.since+window || len(s.young) == maxSpent {
		s.young, s.old, s.since = make(map[block.Input]bool, len(s.young)), s.young, leader
	}
	s.young[in] = true
}

func (s *latelySpent) holdsAny(inputs []block.Input) bool {
	return slices.ContainsFunc(inputs, func(in block.Input) bool { return s.young[in] || s.old[in] })
}

// judge is called for an open target after each commit.
func (e *Engine) judge(t *target) {
	if !t.delivered || t.baseless < minWaste {
		return
	}
	if t.judgeAt == 0 {
		t.judgeAt = e.leader + wasteRounds
	}
	if e.leader < t.judgeAt {
		return
	}
	waste := min(t.baseless, len(t.entries)-t.settled)
	if waste >= minWaste && 2*waste > len(t.entries) {
		e.wasteful.Add(t.ref.Author)
	}
	t.baseless = 0
}

// Wasteful returns the authors that have, since the last call, had a block
// delivered whose transactions mostly spend what nobody has.
func (e *Engine) Wasteful() block.AuthorSet {
	authors := e.wasteful
	e.wasteful = block.AuthorSet{}
	return authors
}
