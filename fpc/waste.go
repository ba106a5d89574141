package fpc

import "github.com/mysticeti-go/mysticeti/consensus/block"

// A faulty author can fill its blocks with well-signed transactions whose inputs
// do not exist. Nothing proves that, as we may be the one that is behind. So we
// go by the others: a block is wasteful if most of it still has no quorum of
// votes some rounds after its delivery.
const (
	wasteRounds block.Round = 8
	// minWaste is the fewest such transactions that count. A double spend that we
	// have seen lose is never among them, since any client can cause one.
	minWaste = 16
)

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
	if t.baseless = min(t.baseless, len(t.entries)-t.settled); t.baseless >= minWaste && 2*t.baseless > len(t.entries) {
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
