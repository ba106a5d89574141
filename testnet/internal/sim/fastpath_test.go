package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// paying is a small network with payments and epochs of a given length.
func paying(validators int, duration, epoch time.Duration) Scenario {
	s := small(validators, duration)
	s.Payments.Rate, s.Protocol.EpochMillis = 30, uint64(epoch.Milliseconds())
	return s
}

// spendTwice takes a coin out of the load, and signs two spends of it.
func spendTwice(w *world) (first, second *order) {
	p := w.payer
	c := p.free[0]
	p.free = p.free[1:]
	j := p.newJob(nil)
	return p.order(j, p.keys[c.owner], ledger.Merge{}, c.Input), p.order(j, p.keys[c.owner], ledger.Merge{}, c.Input)
}

func (n *node) hand(o *order) { n.receive(func() { n.pool.txs = append(n.pool.txs, o.tx) }) }

func TestTransfersAreExecutedThenFinalBeforeDataCommits(t *testing.T) {
	s := paying(10, 8*sec, time.Hour)
	s.Network.Latency = World()
	r := mustRun(t, s)
	if r.ExecutedP50 <= 0 || r.ExecutedP50 >= r.FinalP50 || r.FinalP50 > r.P50 {
		t.Errorf("executed after %v ms, final after %v, data committed after %v", r.ExecutedP50, r.FinalP50, r.P50)
	}
}

func TestAnExecutedTransferIsRevertedAndLaterFinal(t *testing.T) {
	// Validator 2 votes for a rival, so the quorum needs the faulty validator. That
	// one shows its votes to validator 0 alone, beside a forged transaction, so
	// nobody links them. It is silent until the spends are proposed, so that its
	// very first block votes for them.
	secret := Follow{Shape: Shape{Parents: HonestParents, Votes: WildVotes, Signed: Forged}, Delivery: Delivery{To: 1}}
	s := paying(4, 5*sec, 3*sec)
	s.Adversaries = map[int]Adversary{3: Script{Steps: []Step{{sec + 150*ms, secret}}}}
	var first, rival *order
	var coin block.Input
	var run *world
	s.at(sec, func(w *world) {
		run, coin = w, w.payer.free[0].Input
		first, rival = spendTwice(w)
		w.nodes[0].hand(first)
		w.nodes[1].hand(first)
		w.nodes[2].hand(rival)
	})
	s.at(4500*ms, func(w *world) {
		executed := w.auditor.spenders[spend{0, coin}] == first.tx.Intent.ID
		if w.checker.epoch() != 1 || !executed || w.result.Marks.Reverted == 0 {
			t.Fatalf("in epoch %d, %d are reverted, and ours was executed in epoch 0: %v", w.checker.epoch(), w.result.Marks.Reverted, executed)
		}
		w.nodes[0].hand(first) // in some runs it is final again already
	})
	mustRun(t, s)
	if got := run.auditor.outcomes[first.tx.Intent.ID]; got.epoch != 1 {
		t.Errorf("the coin was spent in %+v", got)
	}
}

func TestEveryNodeRestartsDuringTheEpochChange(t *testing.T) {
	midway := 0 // the runs in which all had started the change, and none had ended it
	for delay := time.Duration(0); delay < 400*ms; delay += 40 * ms {
		s := paying(4, 6*sec, 2*sec)
		struck := false
		s.every(10*ms, Span{sec, 4 * sec}, func(w *world) {
			if struck || !w.nodes[0].replica.View().Closing {
				return
			}
			struck = true
			w.after(delay, func() {
				if w.checker.epoch() == 0 && !slices.ContainsFunc(w.nodes, func(n *node) bool { return !n.up() || !n.replica.View().Closing }) {
					midway++
				}
			})
			for i := range w.nodes {
				Crash{Span: Span{w.now + delay, w.now + delay + 300*ms}, Validator: i}.schedule(w)
			}
		})
		if r := mustRun(t, s); !struck || r.Marks.Epochs == 0 {
			t.Fatalf("with the restart %s into the change: struck %v, %d epochs", delay, struck, r.Marks.Epochs)
		}
	}
	if midway == 0 {
		t.Error("no restart found every node in the middle of the change")
	}
}

func TestADoubleSpendLocksItsCoinForOneEpoch(t *testing.T) {
	s := paying(4, 8*sec, 4*sec)
	s.Crashed = []int{3}
	var first, second *order
	var run *world
	s.at(sec, func(w *world) {
		run = w
		first, second = spendTwice(w)
		w.nodes[0].hand(first)
		w.nodes[1].hand(second)
	})
	s.at(7*sec, func(w *world) {
		if w.checker.epoch() == 0 || first.job.done {
			t.Fatalf("in epoch %d the coin is spent: %v", w.checker.epoch(), first.job.done)
		}
		w.nodes[2].hand(second) // once, with no retry
	})
	if r := mustRun(t, s); r.Marks.Dropped < 2 || run.auditor.outcomes[second.tx.Intent.ID].epoch != 1 {
		t.Errorf("%d dropped, and the coin was spent in %+v", r.Marks.Dropped, run.auditor.outcomes[second.tx.Intent.ID])
	}
}

func TestAValidatorThatLostItsLocksStaysOutOfTheFastPath(t *testing.T) {
	s := paying(4, 9*sec, time.Hour)
	var first, second *order
	// Validator 3 proposes one spend, loses its disk, and is offered the other,
	// also after a further restart.
	s.at(sec, func(w *world) {
		first, second = spendTwice(w)
		w.nodes[3].hand(first)
	})
	s.Faults = append(s.Faults, LoseDisk{Span: Span{1150 * ms, 2 * sec}, Validator: 3}, Crash{Span: Span{5 * sec, 6 * sec}, Validator: 3})
	for _, at := range []time.Duration{2100 * ms, 4 * sec, 7 * sec} {
		s.at(at, func(w *world) { w.nodes[3].hand(second) })
	}
	s.at(9*sec, func(w *world) {
		blocks := w.nodes[0].blocksBy(w.nodes[3])
		voted := func(b block.Verified) bool {
			return len(b.Votes) > 0 || slices.ContainsFunc(b.Txs, func(tx block.Tx) bool { return tx.Intent != nil })
		}
		after := slices.IndexFunc(blocks, func(b block.Verified) bool { return b.Timestamp >= block.TimestampOf(start.Add(2*sec)) })
		last := blocks[len(blocks)-1]
		if after < 0 || last.Timestamp < block.TimestampOf(start.Add(8*sec)) || !slices.ContainsFunc(blocks[:after], voted) {
			t.Fatal("validator 3 did not vote before the loss, or did not return after it")
		}
		if slices.ContainsFunc(blocks[after:], voted) || !w.nodes[3].replica.View().DataLost {
			t.Error("validator 3 votes without its locks")
		}
	})
	if r := mustRun(t, s); r.Marks.Accusations > 0 {
		t.Error("validator 3 signed a round again")
	}
}

func TestCommitteeChangesUnderLoad(t *testing.T) {
	s := paying(4, 12*sec, 2*sec)
	s.Followers = 1
	s.Faults = []Fault{Reseat{sec, 4, 2}, Reseat{5 * sec, 0, 0}}
	s.at(12*sec, func(w *world) {
		if w.nodes[0].replica.View().Validator || len(w.nodes[1].blocksBy(w.nodes[4])) == 0 {
			t.Error("validator 0 has not left, or the follower has not proposed")
		}
	})
	s.requireCommits(t, sec, Span{sec, 12 * sec})
	if r := mustRun(t, s); r.Marks.NewCommittees != 2 || r.Marks.Forwarded == 0 {
		t.Errorf("got %+v", r.Marks)
	}
}

func TestBulkSyncAcrossEpochsSurvivesPeersThatLieOrStall(t *testing.T) {
	s := paying(10, 24*sec, 5*sec)
	s.Adversaries = map[int]Adversary{0: Spam{Burst: 1}, 1: Withhold{}}
	s.Faults = []Fault{Crash{Span: Span{sec, 15 * sec}, Validator: 9}}
	s.at(24*sec, func(w *world) {
		late := w.nodes[9]
		if v := late.replica.View(); v.Committee.Epoch() < 2 || v.Counters.Adopted < 100 || late.delivered+50 < w.checker.tip() {
			t.Errorf("it adopted %d commits, and is at %d of %d", v.Counters.Adopted, late.delivered, w.checker.tip())
		}
	})
	mustRun(t, s)
}

// Epochs of a few rounds, and a peer that claims every commit and serves none.
func TestCatchingUpOutrunsShortEpochs(t *testing.T) {
	s := paying(7, 30*sec, 200*ms)
	s.Network.Latency, s.Payments.Rate = Uniform(20*ms), 0
	s.Adversaries = map[int]Adversary{0: Withhold{}}
	s.Faults = []Fault{Crash{Span: Span{sec, 15 * sec}, Validator: 6}}
	s.at(22*sec, func(w *world) {
		if ours, theirs := w.nodes[6].replica.Committee().Epoch(), w.checker.epoch(); theirs < 20 || ours+1 < theirs {
			t.Errorf("it is in epoch %d of %d", ours, theirs)
		}
	})
	mustRun(t, s)
}
