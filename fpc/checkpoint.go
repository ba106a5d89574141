package fpc

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

// Checkpoint is what one commit executed.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Checkpoint struct {
	Results []*block.Result
	// Again lists the transactions that we must propose again, because their
	// positions expired or the epoch ended.
	Again []block.Tx
}

// Checkpoint executes what a commit makes ready: the transactions whose votes in
// committed blocks reach a quorum with it, and those without owned inputs that
// it delivers. It completes the commit's record. Results and record are a
// function of the commit sequence alone, never of what this node saw early.
func (e *Engine) Checkpoint(record *block.Record, blocks []block.Verified) Checkpoint {
	c := Checkpoint{Results: e.checkpointer.Commit(record, blocks)}
	c.Again = e.expire()
	if e.Ended() {
		// What is not in a checkpoint by now never will be in this epoch. So its
		// early execution is void, and the locks that guarded it are free.
		c.Again = append(c.Again, e.Withdraw()...)
		e.overlay.revert()
		kv.Clear(e.state, kv.PrefixLock)
	}
	return c
}

// delivered takes a block that a commit holds. If the budget has deferred it,
// it becomes a target now.
func (e *Engine) delivered(b block.Verified) {
	if e.checkpointer.Window().Opens(b) {
		e.targets.deliver(b)
	}
}

// executed takes a result that the replicated state now holds.
func (e *Engine) executed(result *block.Result) {
	window := e.checkpointer.Window()
	for _, in := range result.Spent {
		e.locks.forget(in)
		e.waste.spent.add(in, window)
	}
	e.overlay.leave(result)
}

// stillHeld takes a transaction whose votes were committed before a restart, and
// whose parent has yet to run. It is final as soon as its parent is.
func (e *Engine) stillHeld(tx block.Tx) {
	if e.member {
		t := e.txs.get(tx)
		t.certified, t.finalized = true, true
	}
}

// expire forgets the blocks that wait no more, and returns those of our
// transactions in them that must be proposed again.
func (e *Engine) expire() []block.Tx {
	window := e.checkpointer.Window()
	for _, t := range e.targets.open {
		e.waste.judge(t, window.Leader)
	}
	var again []block.Tx
	e.targets.expire(window, func(t *transaction) {
		switch {
		case t.done:
		case t.contested && !t.certified:
			// If both rivals were proposed again, they would lock the object anew
			// in every epoch. One that has a quorum is the winner, and goes on.
			e.news.drop(t.Tx, ErrConflict)
		default:
			again = append(again, t.Tx)
		}
	})
	return again
}
