package fpc_test

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// Validator 1 is honest and far away. Alice gives it spends of her coins, and the
// others rival spends, which are in a checkpoint before its block is linked.
func TestAClientCannotMakeASlowValidatorLookWasteful(t *testing.T) {
	const coins = 20
	for name, rival := range map[string]ledger.Op{"moved": ledger.Transfer{To: carol.Address()}, "deleted": ledger.Merge{}} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.window = 20
			w.restart()
			split := w.tx(alice, ledger.Split{Payments: slices.Repeat([]ledger.Payment{{To: alice.Address(), Amount: 1}}, coins)}, w.coin(0))
			w.vote(w.propose(2, split), 1, 3)
			var inputs []block.Input
			var spends []block.Tx
			for _, o := range w.commit().Results[0].Outputs {
				inputs, spends = append(inputs, o.Input), append(spends, w.pay(alice, bob, o.Input))
			}
			slow := w.build(1, block.Draft{Txs: spends})
			winner := w.tx(alice, rival, inputs...)
			w.vote(w.propose(2, winner), 0, 3)
			w.wantRun(w.commit(), winner)
			w.accept(slow)
			w.wantVotes()
			for range 12 {
				w.commit()
				w.round(nil)
			}
			if w.Wasteful().Has(1) {
				t.Error("it is blamed for spends that were good when it proposed them")
			}
		})
	}
}
