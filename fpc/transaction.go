package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// maxClaims bounds the transactions that we track for one input. A further one
// is a double spend anyway: it misses only early execution, never a checkpoint.
const maxClaims = 4

// transaction is what we know of one digest. Votes are tallied by position, and
// a transaction may stand at several, but it is executed once.
type transaction struct {
	block.Tx
	positions []position // those that have neither expired nor reached a checkpoint
	proposed  int        // how many of them are in our blocks
	waiting   bool       // a client gave it to us, and it is not in a block yet
	contested bool       // its sender has signed a conflicting one
	// owned is its inputs, once they have been seen in final state. Only a rival
	// with a quorum could spend them, and then this one never has one.
	owned []block.Object

	certified bool          // a position has a quorum of votes
	finalized bool          // a position has a quorum of certificates
	result    *block.Result // set once it is executed into the overlay
	final     bool          // the overlay holds its outputs as final
	done      bool          // it is in a checkpoint
}

// position is a place in a block: the rank-th transaction that needs votes.
type position struct {
	*target
	rank int
}

// claim is a sender's wish to spend an input. Naming the sender keeps a
// stranger from making someone else's transaction look contested.
type claim struct {
	block.Input
	sender block.Address
}

func (e *Engine) transaction(tx block.Tx) *transaction {
	if t := e.txs[tx.Intent.ID]; t != nil {
		return t
	}
	t := &transaction{Tx: tx}
	e.txs[tx.Intent.ID] = t
	// One that can get no honest vote in this epoch claims nothing. Otherwise a
	// faulty validator could contest a transaction with its expired forerunner.
	if CheckEpoch(tx.Intent, e.committee.Epoch()) != nil {
		return t
	}
	for _, in := range tx.Intent.Owned {
		c := claim{in, tx.Intent.Sender}
		rivals := e.claims[c]
		for _, rival := range rivals {
			rival.contested, t.contested = true, true
		}
		if len(rivals) < maxClaims {
			e.claims[c] = append(rivals, t)
		}
	}
	return t
}

// release forgets a transaction once nothing refers to it. An executed one
// stays until its checkpoint or the end of the epoch.
func (e *Engine) release(t *transaction) {
	if len(t.positions) > 0 || t.waiting || t.result != nil && !t.done || e.txs[t.Intent.ID] != t {
		return
	}
	delete(e.txs, t.Intent.ID)
	for _, in := range t.Intent.Owned {
		c := claim{in, t.Intent.Sender}
		if rest := slices.DeleteFunc(e.claims[c], func(other *transaction) bool { return other == t }); len(rest) > 0 {
			e.claims[c] = rest
		} else {
			delete(e.claims, c)
		}
	}
}

// beaten reports whether a conflicting transaction has a quorum.
func (e *Engine) beaten(t *transaction) bool {
	return t.contested && slices.ContainsFunc(t.Intent.Owned, func(in block.Input) bool {
		return slices.ContainsFunc(e.claims[claim{in, t.Intent.Sender}], func(rival *transaction) bool { return rival != t && rival.certified })
	})
}
