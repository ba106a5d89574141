package fpc_test

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// A faulty author alternates a good transaction and a bad one, so that voting on
// its block takes more ranges than a block of ours can hold.
func TestOneAuthorCannotUseUpOurVotes(t *testing.T) {
	w := newWorld(t)
	stripes := slices.Repeat([]block.Tx{w.pay(alice, bob, w.coin(0)), w.pay(bob, bob, w.coin(0))}, block.MaxVotes+1)
	blocks := w.round(drafts{1: {Txs: stripes}, 2: {Txs: []block.Tx{w.pay(alice, bob, w.coin(1))}}})
	votes := w.Votes(2, func(block.Ref) bool { return true })
	if len(votes) != block.MaxVotes || !slices.Contains(votes, span(blocks[2], 0, 1)) {
		t.Fatalf("want %d votes, with one for the honest block; got %d", block.MaxVotes, len(votes))
	}
	w.Seal(2)
	w.round(drafts{0: voting(votes...)}) // they make a valid block
	last := uint16(len(stripes) - 2)     // the rest is only put off
	w.wantVotes(span(blocks[1], last-2, last-1), span(blocks[1], last, last+1))
}

func TestOneLargeResultDoesNotInflateItsCheckpoint(t *testing.T) {
	const small, coins = 200, 100
	w := newWorld(t)
	txs := []block.Tx{w.tx(alice, ledger.Split{Payments: slices.Repeat([]ledger.Payment{{To: bob.Address(), Amount: 1}}, coins)}, w.coin(0))}
	for nonce := range uint64(small) {
		txs = append(txs, w.sign(bob, ledger.Tx{Nonce: nonce, Op: ledger.Increment{}}))
	}
	w.vote(w.propose(1, txs...), 2, 3)
	w.wantRun(w.commit(), txs...)
	for _, e := range w.state.Drain() {
		if cap(e.Value) > 2*len(e.Value)+64 {
			t.Fatalf("key %.2q holds %d bytes for a value of %d", e.Key, cap(e.Value), len(e.Value))
		}
	}
}
