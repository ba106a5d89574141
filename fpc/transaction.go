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

// lineUp has us consider again each of its positions that lacks our vote.
func (t *transaction) lineUp() {
	for _, p := range t.positions {
		if !p.entries[p.rank].voted {
			p.unvoted = append(p.unvoted, p.rank)
		}
	}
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

// transactions holds the transactions in flight, and finds those that conflict.
type transactions struct {
	epoch  block.Epoch
	byID   map[block.Digest]*transaction
	claims map[claim][]*transaction
}

func newTransactions(epoch block.Epoch) *transactions {
	return &transactions{epoch, map[block.Digest]*transaction{}, map[claim][]*transaction{}}
}

// get returns what we know of a transaction, and starts to track it if it is new.
func (ts *transactions) get(tx block.Tx) *transaction {
	if t := ts.byID[tx.Intent.ID]; t != nil {
		return t
	}
	t := &transaction{Tx: tx}
	ts.byID[tx.Intent.ID] = t
	// One that can get no honest vote in this epoch claims nothing. Otherwise a
	// faulty validator could contest a transaction with its expired forerunner.
	if CheckEpoch(tx.Intent, ts.epoch) != nil {
		return t
	}
	for _, in := range tx.Intent.Owned {
		c := claim{in, tx.Intent.Sender}
		rivals := ts.claims[c]
		for _, rival := range rivals {
			rival.contested, t.contested = true, true
		}
		if len(rivals) < maxClaims {
			ts.claims[c] = append(rivals, t)
		}
	}
	return t
}

// release forgets a transaction once nothing refers to it. An executed one
// stays until its checkpoint or the end of the epoch.
func (ts *transactions) release(t *transaction) {
	if len(t.positions) > 0 || t.waiting || t.result != nil && !t.done || ts.byID[t.Intent.ID] != t {
		return
	}
	delete(ts.byID, t.Intent.ID)
	for _, in := range t.Intent.Owned {
		c := claim{in, t.Intent.Sender}
		if rest := slices.DeleteFunc(ts.claims[c], func(other *transaction) bool { return other == t }); len(rest) > 0 {
			ts.claims[c] = rest
		} else {
			delete(ts.claims, c)
		}
	}
}

// beaten reports whether a conflicting transaction has a quorum.
func (ts *transactions) beaten(t *transaction) bool {
	return t.contested && slices.ContainsFunc(t.Intent.Owned, func(in block.Input) bool {
		return slices.ContainsFunc(ts.claims[claim{in, t.Intent.Sender}], func(rival *transaction) bool { return rival != t && rival.certified })
	})
}
