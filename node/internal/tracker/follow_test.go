package tracker

import (
	"errors"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func TestAFollowerGivesUpInTheEnd(t *testing.T) {
	f := newFixture(t)
	f.cfg.Self = "a follower"
	unanswered, err := f.submit()
	f.must(err)
	f.signed = ledger.Tx{Network: f.genesis.ID(), Coins: []block.Input{{ID: block.Digest{9}, Version: 1}}, Op: ledger.Merge{}}.Sign(ledger.NewKey([32]byte{1}))
	orphan, err := f.submit()
	f.must(err)
	now := time.Now()
	for review := range maxReviews + 1 {
		f.must(f.Review(now.Add(time.Duration(review) * reviewAfter)))
		if states, _ := orphan.States(); errors.Is(states[0].Err, fpc.ErrNoInput) != (review > 0) {
			t.Errorf("at review %d, one with no input is %+v", review, states[0])
		}
		if states, _ := unanswered.States(); errors.Is(states[0].Err, errUnanswered) != (review == maxReviews) {
			t.Errorf("at review %d, a good one is %+v", review, states[0])
		}
	}
}

func TestASkipLeavesNothingStale(t *testing.T) {
	for before, want := range map[fpc.Stage]client.Stage{fpc.Executed: client.Dropped, fpc.Final: client.Checkpointed} {
		f := newFixture(t)
		w, err := f.submit()
		f.must(err)
		f.Apply(&replica.Effects{Notices: []fpc.Notice{{Tx: f.signed.Digest, Stage: before, Result: f.result}}})
		f.Apply(&replica.Effects{Skip: &block.Record{Index: 100}})
		if states, over := w.States(); !over || states[0].Stage != want || len(f.final) > 0 {
			t.Errorf("one that was %s is %+v, and %d results are mirrored", before, states[0], len(f.final))
		}
	}
}
