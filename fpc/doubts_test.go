package fpc_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// Two validators of four that have lost their locks give both spends of a coin a
// quorum. No promise holds for those, but the nodes must still agree on one.
func TestHeldRivalsKeepTheirOrderAcrossARestart(t *testing.T) {
	for first := range 2 { // one of the two orders is not that of the digests
		w := newWorld(t)
		parent := w.pay(alice, bob, w.coin(0))
		rivals := []block.Tx{w.pay(bob, alice, next(w.coin(0))), w.pay(bob, carol, next(w.coin(0)))}
		p := w.propose(1, parent)
		w.vote(w.propose(2, rivals[first], rivals[1-first]), 1, 3)
		w.wantRun(w.commit())
		w.vote(p, 2, 3)
		w.wantRun(w.commit(), parent, rivals[first])
	}
}

// Unlike the paper's, a validator that has set the bit still counts the others'
// votes and certificates. What it then calls final is in the last commit.
func TestATransactionBecomesFinalWhileTheEpochCloses(t *testing.T) {
	w := newWorld(t)
	w.closeEpoch()
	tx, stop := w.pay(alice, bob, w.coin(0)), block.Draft{EpochChange: true}
	b := w.round(drafts{0: stop, 1: {Txs: []block.Tx{tx}}})[1]
	w.round(drafts{0: stop, 2: voting(span(b, 0, 1)), 3: voting(span(b, 0, 1))})
	w.round(drafts{0: stop})
	w.wantNotices(executed(tx), final(tx))
	w.stopRound()
	if w.wantRun(w.commit(), tx); !w.Ended() {
		t.Fatal("the epoch has not ended")
	}
	w.wantNotices()
}

func TestNothingIsExecutedAfterTheLastCommit(t *testing.T) {
	w := newWorld(t)
	w.closeEpoch()
	late := w.build(1, block.Draft{Txs: []block.Tx{w.pay(alice, bob, w.coin(0))}})
	w.stopRound()
	w.commit()
	w.vote(w.accept(late), 2, 3)
	w.round(nil)
	w.wantNotices()
}

func TestTheLastCommitRunsAHeldChildBeforeItDigestsTheState(t *testing.T) {
	w := newWorld(t)
	w.closeEpoch()
	parent, child := w.pay(alice, bob, w.coin(0)), w.pay(bob, carol, next(w.coin(0)))
	p := w.propose(1, parent)
	w.vote(w.propose(2, child), 1, 3)
	w.wantRun(w.commit())
	w.vote(p, 2, 3)
	w.stopRound()
	w.wantRun(w.commit(), parent, child)
	var digested block.Object
	w.snapshot().Objects(func(o block.Object) {
		if o.ID == w.coin(0).ID {
			digested = o
		}
	})
	if digested.Owner != carol.Address() {
		t.Fatalf("the snapshot holds %+v", digested)
	}
}

// snapshot reads the state of the epoch that has just ended, as a peer would.
func (w *world) snapshot() fpc.Snapshot {
	w.t.Helper()
	manifest, err := fpc.ReadPart(w.state, w.last.Epoch, 0)
	must(w.t, err)
	s := fpc.Snapshot{Manifest: manifest}
	for i := range s.Manifest.Parts() {
		part, err := fpc.ReadPart(w.state, w.last.Epoch, uint64(i+1))
		must(w.t, err)
		s.Parts = append(s.Parts, part)
	}
	must(w.t, s.Verify(&w.last))
	return s
}

// The node stops in the middle of an epoch, with a lock, held rivals, a block that
// waits for votes, and a coin in its cache that the others go on to delete.
func TestASnapshotLeavesNothingOfTheEpochThatWasRunning(t *testing.T) {
	behind, w := newWorld(t), newWorld(t)
	behind.propose(0, w.pay(alice, bob, w.coin(1)))
	behind.vote(behind.propose(1, w.pay(bob, alice, next(w.coin(0))), w.pay(bob, carol, next(w.coin(0)))), 2, 3)
	behind.commit()

	count := w.tx(alice, ledger.Increment{})
	merge := w.tx(alice, ledger.Merge{}, w.coin(2), w.coin(1))
	w.vote(w.propose(1, count, merge), 2, 3)
	w.wantRun(w.commit(), count, merge)
	w.closeEpoch()
	w.stopRound()
	w.commit()

	w.snapshot().Install(behind.state, 0)
	behind.disk.write(behind.state.Drain())
	for key := range behind.disk {
		if strings.HasPrefix(key, "f") && key != "fm" && key != "fe" {
			t.Errorf("%q is left", key)
		}
	}
	w.nextEpoch()
	var err error
	behind.Engine, err = fpc.Open(w.config(true, behind.state), 0)
	must(t, err)
	behind.wantTxs(behind.admit(w.pay(alice, carol, w.coin(1))))

	// It has no receipts. The commits compare it with a node that has.
	w.follower = behind.node
	pay := w.pay(alice, bob, w.coin(0))
	w.vote(w.propose(1, count, merge, pay), 2, 3)
	w.wantRun(w.commit(), pay)
	if _, err := fpc.ReadReceipt(w.follower.state, merge.Intent.ID); !errors.Is(err, fpc.ErrNotFound) {
		t.Fatalf("the receipt of a skipped commit gives %v", err)
	}
}

func TestTheEndOfAnEpochLeavesNothingHeld(t *testing.T) {
	w := newWorld(t)
	w.closeEpoch()
	w.vote(w.propose(1, w.pay(bob, alice, next(w.coin(0))), w.pay(bob, carol, next(w.coin(0)))), 2, 3)
	w.stopRound()
	w.wantRun(w.commit())
	w.nextEpoch()
	for key := range w.disk {
		if strings.HasPrefix(key, "f") && key != "fm" && key != "fe" {
			t.Errorf("%q is left", key)
		}
	}
}

// Validators 0 to 2 are three of four, and hold three sevenths of the stake.
func TestVotesAndCertificatesCountByStake(t *testing.T) {
	w := newWorld(t)
	members := w.committee.Members()
	members[3].Stake = 4
	w.startEpoch(w.committee.Network(), 0, members)
	tx := w.pay(alice, bob, w.coin(0))
	b := w.propose(1, tx)
	w.vote(b, 0, 2)
	w.wantRun(w.commit())
	w.wantNotices()

	tips := []block.Ref{3: w.accept(w.build(3, voting(span(b, 0, 1)))).Ref}
	for a := range block.Author(3) { // their histories hold only their own votes
		tips[a] = w.accept(w.build(a, block.Draft{})).Ref
	}
	w.tips = tips
	w.wantNotices(executed(tx))
	w.round(nil)
	w.wantNotices(final(tx))
	w.wantRun(w.commit(), tx)
}
