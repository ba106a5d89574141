package fpc_test

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

func TestStages(t *testing.T) {
	w := newWorld(t)
	tx := w.pay(alice, bob, w.coin(0))
	b := w.propose(1, tx)
	w.wantVotes(span(b, 0, 1))
	w.wantNotices()
	w.vote(b, 2)
	w.wantNotices(executed(tx))
	w.round(nil)
	w.wantNotices(final(tx))
	w.wantOwner(w.coin(0), alice)
	w.wantSize(1, 1)

	w.wantRun(w.commit(), tx)
	w.wantOwner(next(w.coin(0)), bob)
	if w.wantSize(0, 0); w.Busy() {
		t.Error("busy with nothing to do")
	}
	results, err := fpc.ReadResults(w.state, &w.last)
	must(t, err)
	w.wantRun(fpc.Checkpoint{Results: results}, tx)
}

func TestCommittedVotesAreFinalWithoutCertificates(t *testing.T) {
	w := newWorld(t)
	tx := w.pay(alice, bob, w.coin(0))
	b := w.propose(1, tx)
	votes := w.vote(b, 2, 3)
	w.wantRun(w.commit(b, votes[2]))
	w.wantRun(w.commit(votes[3]), tx)
	w.wantNotices(executed(tx))
}

func TestRangesSplitSpans(t *testing.T) {
	w := newWorld(t)
	var txs []block.Tx
	for i := range 5 {
		txs = append(txs, w.pay(alice, bob, w.coin(i)))
	}
	b := w.propose(1, txs...)
	w.round(drafts{2: voting(span(b, 0, 3)), 3: voting(span(b, 1, 2), span(b, 3, 99))})
	w.wantNotices(executed(txs[1]))
	w.wantRun(w.commit(), txs[1])
	w.round(drafts{0: voting(span(b, 1, 4))})
	w.wantNotices(executed(txs[2]), executed(txs[3]))
	w.wantRun(w.commit(), txs[2], txs[3])
}

func TestWindowEdge(t *testing.T) {
	for round, stages := range map[block.Round]int{window: 2, window + 1: 1, window + 2: 0} {
		w := newWorld(t)
		tx := w.pay(alice, bob, w.coin(0))
		b := w.propose(1, tx)
		w.skipTo(round - 1)
		w.commit()
		w.vote(b, 2, 3)
		w.round(nil)
		w.wantNotices([]fpc.Notice{executed(tx), final(tx)}[:stages]...)
		w.wantRun(w.commit(), []block.Tx{tx}[:min(stages, 1)]...)
	}
}

func TestTwinsOfAVoterCountOnce(t *testing.T) {
	w := newWorld(t)
	b := w.propose(1, w.pay(alice, bob, w.coin(0)))
	w.accept(w.build(2, voting(span(b, 0, 1))))
	w.vote(b, 1, 2)
	w.vote(b, 2)
	w.wantNotices()
	w.wantRun(w.commit())
}

func TestVoteInATwinThatNobodyLinksCertifiesNothing(t *testing.T) {
	for _, twinFirst := range []bool{true, false} {
		w := newWorld(t)
		tx := w.pay(alice, bob, w.coin(0))
		b := w.propose(1, tx)
		twin := w.build(3, voting(span(b, 0, 1)))
		if twinFirst {
			w.accept(twin)
		}
		if w.vote(b, 2); !twinFirst {
			w.accept(twin)
		}
		w.skipTo(5)
		w.wantNotices(executed(tx))
	}
}

func TestTwinsAreSeparateTargets(t *testing.T) {
	w := newWorld(t)
	toBob, toCarol := w.pay(alice, bob, w.coin(0)), w.pay(alice, carol, w.coin(0))
	twin := w.accept(w.build(1, block.Draft{Txs: []block.Tx{toCarol}}))
	b := w.propose(1, toBob)
	w.wantVotes(span(twin, 0, 1))
	w.vote(b, 2)
	w.wantNotices()
	w.vote(b, 3)
	w.wantNotices(executed(toBob))
	w.wantRun(w.commit(), toBob)
}

func TestVoteCommittedBeforeItsTargetStillCounts(t *testing.T) {
	w := newWorld(t)
	tx := w.pay(alice, bob, w.coin(0))
	b := w.build(1, block.Draft{Txs: []block.Tx{tx}})
	w.round(nil)
	w.vote(b, 3)
	w.wantRun(w.commit())
	w.accept(b)
	w.vote(b, 2)
	w.wantNotices(executed(tx))
	w.wantRun(w.commit(), tx)
}

// Validator 3 votes for a block that it does not link, and is committed first.
// Its vote is one of the three that make the transaction final.
func TestFinalByAVoteWithoutALinkIsCheckpointed(t *testing.T) {
	w := newWorld(t)
	tx := w.pay(alice, bob, w.coin(0))
	first := w.round(drafts{1: {Txs: []block.Tx{tx}}})
	b := first[1]
	unlinked := block.Draft{Parents: []block.Ref{first[3].Ref, first[0].Ref, first[2].Ref}, Votes: []block.Vote{span(b, 0, 1)}}
	second := w.round(drafts{2: voting(span(b, 0, 1)), 3: unlinked})
	w.round(nil)
	w.wantNotices(executed(tx), final(tx))
	w.wantRun(w.commit(first[0], first[2], first[3], second[3]))
	w.restart()
	w.wantRun(w.commit(), tx)
}

func TestLinkingAnExpiredBlockAddsNothing(t *testing.T) {
	w := newWorld(t)
	b := w.propose(1, w.pay(alice, bob, w.coin(0)))
	w.vote(b, 2)
	w.skipTo(window + 2)
	w.commit()
	w.wantVotes()
	w.vote(b, 0, 3)
	w.wantNotices()
	w.wantRun(w.commit())
	w.wantSize(0, 0)
}

func TestConflictAtTheBoundaryEndsAlikeInAnyOrder(t *testing.T) {
	for _, leader := range []block.Round{window + 1, window + 2} {
		w := newWorld(t)
		toBob, toCarol := w.pay(alice, bob, w.coin(0)), w.pay(alice, carol, w.coin(0))
		first := w.round(drafts{1: {Txs: []block.Tx{toBob}}, 2: {Txs: []block.Tx{toCarol}}})
		w.vote(first[2], 0, 3)
		w.skipTo(leader)
		w.commit(first[0])
		if c := w.commit(); leader == window+1 {
			w.wantRun(c, toCarol)
		} else {
			w.wantRun(c)
		}
	}
}
