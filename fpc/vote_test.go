package fpc_test

import (
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

func TestVotesPassOverDataAndLeaveOutWhatIsWrong(t *testing.T) {
	w := newWorld(t)
	data, err := block.NewTx(block.KindData, []byte("data"))
	must(t, err)
	b := w.propose(1,
		w.pay(alice, bob, w.coin(0)), data, w.pay(alice, bob, w.coin(1)),
		w.pay(bob, bob, w.coin(2)), w.pay(alice, carol, w.coin(3), w.coin(0)),
		w.sign(alice, ledger.Tx{LastEpoch: fpc.MaxEpochsAhead + 1, Coins: []block.Input{w.coin(4)}, Op: ledger.Merge{}}),
		w.pay(alice, bob, w.coin(3)), // the loser took none of its locks
	)
	if votes := w.Votes(2, func(block.Ref) bool { return false }); len(votes) > 0 {
		t.Fatal("voted for a block outside our history")
	}
	w.wantVotes(span(b, 0, 3), span(b, 6, 7))
	w.wantVotes()
}

func TestAbstainsUntilTheInputIsFinal(t *testing.T) {
	w := newWorld(t)
	parent, child := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
	b := w.propose(1, parent, child)
	w.wantVotes(span(b, 0, 1))
	w.round(drafts{2: voting(span(b, 0, 1))})
	w.wantNotices(executed(parent))
	w.wantVotes()
	w.wantNotices(final(parent))
	w.wantVotes(span(b, 1, 2))
}

func TestLockOutlastsExpiryAndRestart(t *testing.T) {
	w := newWorld(t)
	toBob, toCarol := w.pay(alice, bob, w.coin(0)), w.pay(alice, carol, w.coin(0))
	w.wantVotes(span(w.propose(1, toBob), 0, 1))
	w.skipTo(window + 2)
	w.commit()
	w.restart()
	w.wantTxs(w.admit(toCarol))
	w.wantNotices(dropped(toCarol, fpc.ErrConflict))
	w.wantVotes(span(w.propose(2, toCarol, toBob), 1, 2))
}

func TestRestartDoesNotReviveSpentLocks(t *testing.T) {
	w := newWorld(t)
	b := w.propose(0, w.pay(alice, bob, w.coin(0)), w.pay(alice, bob, w.coin(1)))
	w.round(drafts{1: voting(span(b, 0, 1)), 2: voting(span(b, 0, 1))})
	w.commit()
	w.restart()
	w.wantSize(1, 1)
	w.vote(b, 1, 2)
	w.commit()
	w.restart()
	w.wantSize(0, 0)
}

func TestClientsTransactionWaitsForItsInput(t *testing.T) {
	w := newWorld(t)
	parent, child := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
	orphan := w.pay(bob, carol, next(w.coin(1)))
	w.wantTxs(w.admit(child, orphan, child))
	w.vote(w.propose(1, parent), 2, 3)
	w.wantTxs(w.Ready(9, 1<<20))
	w.round(nil)
	w.wantTxs(w.admit(w.Ready(9, 1<<20)...), child)
	due := w.Sweep(start)
	w.wantNotices(executed(parent), final(parent))
	w.Sweep(due)
	w.wantNotices(dropped(orphan, fpc.ErrNoInput))
}

func TestMuteValidatorTakesOnlyWhatNeedsNoVote(t *testing.T) {
	w := newWorld(t)
	owned, shared := w.pay(alice, bob, w.coin(0)), w.tx(alice, ledger.Increment{})
	w.wantTxs(w.Admit([]block.Tx{owned, shared}, start, true), shared)
	w.wantNotices(dropped(owned, fpc.ErrNoVoice))
}

func TestExpiryRetriesUnlessAConflictIsKnown(t *testing.T) {
	w := newWorld(t)
	lonely, contested, winner := w.pay(alice, bob, w.coin(0)), w.pay(alice, bob, w.coin(1)), w.pay(alice, bob, w.coin(2))
	b := w.propose(0, lonely, contested, winner)
	w.propose(1, w.pay(bob, bob, w.coin(0)), w.pay(alice, carol, w.coin(1), w.coin(2)))
	w.round(drafts{1: voting(span(b, 2, 3)), 2: voting(span(b, 2, 3))})
	w.skipTo(window + 1)
	w.Notices()
	w.wantTxs(w.commit(w.blocks[1]).Again)
	w.round(nil)
	w.wantTxs(w.commit(w.blocks[2]).Again, lonely, winner)
	w.wantNotices(dropped(contested, fpc.ErrConflict))
}

func TestRivalThatCanGetNoVoteIsNoConflict(t *testing.T) {
	w := newWorld(t)
	w.closeEpoch()
	w.stopRound()
	w.commit()
	w.nextEpoch()
	tx := w.pay(alice, bob, w.coin(0))
	w.propose(0, tx)
	w.propose(1, w.sign(alice, ledger.Tx{LastEpoch: 0, Coins: []block.Input{w.coin(0)}, Op: ledger.Merge{}}))
	w.skipTo(window + 2)
	w.wantTxs(w.commit().Again, tx)
}

func TestManyInputsArrivingTogetherAreLookedUpOnce(t *testing.T) {
	const n = 100
	w := newWorld(t)
	parent := w.tx(alice, ledger.Split{Payments: slices.Repeat([]ledger.Payment{{To: bob.Address(), Amount: 1}}, n)}, w.coin(0))
	var coins []block.Input
	for i := range n + 1 { // the last never exists
		coins = append(coins, block.Input{ID: fpc.NewObjectID(parent.Intent.ID, i), Version: 2})
	}
	b := w.propose(1, parent, w.pay(bob, carol, coins...))
	w.round(drafts{2: voting(span(b, 0, 1)), 3: voting(span(b, 0, 1))})
	w.wantRun(w.commit(), parent)
	w.reader.gets = 0
	if w.wantVotes(); w.reader.gets != 1 { // only the missing input is not in memory
		t.Fatalf("%d reads for one missing input", w.reader.gets)
	}
}
