package fpc_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

func TestChildIsHeldBackForItsParent(t *testing.T) {
	for _, restart := range []bool{false, true} {
		w := newWorld(t)
		parent, child := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
		p := w.propose(1, parent)
		c := w.propose(2, child, child)
		w.vote(c, 1, 3)
		w.wantRun(w.commit())
		if restart {
			w.restart()
		}
		w.vote(p, 2, 3)
		w.wantRun(w.commit(), parent, child)
		w.wantOwner(next(next(w.coin(0))), carol)
		w.restart()
		w.wantSize(0, 0)
	}
}

func TestAHeldChildIsFinalWithItsParentAfterARestart(t *testing.T) {
	w := newWorld(t)
	parent, child := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
	p := w.propose(1, parent)
	w.vote(w.propose(2, child), 1, 3)
	w.wantRun(w.commit())
	w.restart()
	w.vote(p, 2, 3)
	w.round(nil)
	w.wantNotices(executed(parent), executed(child), final(parent), final(child))
	w.wantRun(w.commit(), parent, child)
	w.wantSize(0, 0)
}

func TestMixedTransactionRunsOnlyInItsCheckpoint(t *testing.T) {
	w := newWorld(t)
	tx := w.tx(alice, ledger.Deposit{Amount: 30}, w.coin(0))
	w.vote(w.propose(1, tx), 2, 3)
	w.skipTo(4)
	w.wantNotices()
	w.wantRun(w.commit(), tx)
	if pot, _ := fpc.ReadObject(w.state, ledger.PotID()); ledger.Value(pot) != 30 || pot.Version != 2 {
		t.Fatalf("the pot is %+v", pot)
	}
}

type potless struct{ fpc.Machine }

func (m potless) Genesis() []block.Object {
	return slices.DeleteFunc(m.Machine.Genesis(), func(o block.Object) bool { return o.ID == ledger.PotID() })
}

func TestMissingSharedInputIsARecordedFailure(t *testing.T) {
	w := newWorld(t, func(m fpc.Machine) fpc.Machine { return potless{m} })
	tx := w.tx(alice, ledger.Deposit{Amount: 30}, w.coin(0))
	w.vote(w.propose(1, tx), 2, 3)
	c := w.commit()
	if w.wantRun(c, tx); !strings.Contains(c.Results[0].Failure, "no shared object") {
		t.Fatalf("failure %q", c.Results[0].Failure)
	}
	w.wantOwner(next(w.coin(0)), alice)
}

func TestBadTransactionsAreCommittedAndReplayed(t *testing.T) {
	w := newWorld(t)
	huge := ledger.Payment{To: bob.Address(), Amount: 1 << 63}
	failing := []block.Tx{
		w.tx(alice, ledger.Split{}, w.coin(0)), w.tx(alice, ledger.Deposit{}, w.coin(1)),
		w.tx(alice, ledger.Split{Payments: []ledger.Payment{huge, huge}}, w.coin(2)),
		w.tx(alice, ledger.Deposit{Amount: 101}, w.coin(3)), w.tx(alice, ledger.Draw{}),
	}
	junk, err := block.NewTx(block.KindSigned, []byte{0})
	must(t, err)
	txs := append([]block.Tx{junk, w.tx(alice, ledger.Merge{}), w.tx(alice, ledger.Merge{}, w.coin(4), w.coin(4))}, failing...)
	w.vote(w.propose(1, txs...), 2, 3)
	c := w.commit()
	w.wantRun(c, failing...)
	if slices.ContainsFunc(c.Results, func(r *block.Result) bool { return r.Failure == "" }) {
		t.Fatal("one succeeded")
	}
	w.vote(w.propose(1, txs...), 2, 3)
	w.wantRun(w.commit())
	w.wantOwner(next(w.coin(2)), alice)
	w.wantOwner(w.coin(4), alice)
}

func TestRepeatedTransactionRunsOnce(t *testing.T) {
	w := newWorld(t)
	tx := w.pay(alice, bob, w.coin(0))
	copies := slices.Repeat([]block.Tx{tx}, 1000)
	first := w.propose(1, copies...)
	w.propose(0, tx)
	w.wantTxs(w.admit(tx))
	w.propose(2, copies...)
	w.round(drafts{2: voting(span(first, 10, 500)), 3: voting(span(first, 300, 900))})
	w.wantRun(w.commit(), tx)
	w.wantSize(1, 0)
	w.skipTo(window + 4)
	w.wantTxs(w.commit().Again)
	w.wantSize(0, 0)
}

func TestEpochChangeBitCertifiesNothing(t *testing.T) {
	w := newWorld(t)
	tx := w.pay(alice, bob, w.coin(0))
	w.vote(w.propose(1, tx), 2, 3)
	w.round(drafts{0: {EpochChange: true}, 1: {EpochChange: true}})
	w.wantNotices(executed(tx))
}

func TestEpochEndRevertsCarriesOverAndUnlocks(t *testing.T) {
	w := newWorld(t)
	tx, waiter := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
	count := w.tx(alice, ledger.Increment{})
	b := w.propose(0, tx, count)
	w.admit(waiter)
	w.vote(b, 1, 2)
	w.closeEpoch()
	stops := w.stopRound()
	w.wantRun(w.commit(b, stops[0], stops[1]), count)
	if !w.Closing() || w.Ended() {
		t.Fatal("want an epoch that is closing and has not ended")
	}
	w.wantTxs(w.commit(stops[2]).Again, tx, waiter)
	w.wantNotices(executed(tx), reverted(tx))
	if w.restart(); !w.Ended() {
		t.Fatal("the end was forgotten")
	}

	w.nextEpoch()
	rival := w.pay(alice, carol, w.coin(0))
	w.vote(w.propose(0, rival, count), 1, 2)
	w.wantRun(w.commit(), rival)
}
