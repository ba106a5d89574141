package web

import (
	"reflect"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func surveyOf(t *testing.T, size int) replica.Survey {
	var members []block.Member
	for i := range size {
		members = append(members, block.Member{ID: block.NewSigner([32]byte{byte(i)}).ID(), Stake: 1})
	}
	c, err := block.NewCommittee(block.Digest{}, 0, members)
	if err != nil {
		t.Fatal(err)
	}
	return replica.Survey{Committee: c, Seats: make([]replica.Seat, size)}
}

func ref(r block.Round, a block.Author, mark byte) block.Ref {
	return block.Ref{Round: r, Author: a, Digest: block.Digest{mark}}
}

func TestDrawTellsTwinsApart(t *testing.T) {
	a1, b1, twin, a2, b3 := ref(1, 0, 1), ref(1, 1, 2), ref(1, 1, 3), ref(2, 0, 4), ref(3, 1, 5)
	survey := surveyOf(t, 2)
	survey.Slots = []consensus.Reviewed{
		{Decision: consensus.Decision{Slot: consensus.Slot{Round: 1}, Leader: 1, Status: consensus.Commit, Rule: consensus.Indirect, Block: twin}},
		{Decision: consensus.Decision{Slot: consensus.Slot{Round: 2}, Leader: 1, Status: consensus.Skip}, Adopted: true},
		{Decision: consensus.Decision{Slot: consensus.Slot{Round: 3}}},
		{Decision: consensus.Decision{Slot: consensus.Slot{Round: 4}}},
	}
	same(t, "rounds", draw([]vertex{
		{Ref: ref(9, 7, 9), epoch: 1}, {Ref: twin}, {Ref: b1}, {Ref: a1},
		{Ref: a2, parents: []block.Ref{a1, twin}, txs: 7}, {Ref: b3, parents: []block.Ref{b1, a2, ref(0, 0, 0)}},
	}, survey), []Round{
		{1, []Block{{Digest: "01000000"}, {Author: 1, Digest: "02000000"}, {Author: 1, Digest: "03000000"}}, []Slot{{1, "commit", "indirect", "03000000"}}},
		{2, []Block{{Digest: "04000000", Txs: 7, Parents: "5"}}, []Slot{{1, "skip", "certificate", ""}}},
		{3, []Block{{Author: 1, Digest: "05000000", Parents: "1", Older: [][2]int{{2, 1}}}}, []Slot{{0, "undecided", "", ""}}},
	})
}

func TestDrawShowsWholeRoundsOfAnyCommittee(t *testing.T) {
	for size, want := range map[int]int{1: 48, 4: 48, 50: 39, 256: 7} {
		blocks := newRing[vertex](keptBlocks)
		for i := range 100 * size {
			blocks.add(vertex{Ref: ref(block.Round(1+i/size), block.Author(i%size), 0)})
		}
		rounds := draw(blocks.all(), surveyOf(t, size))
		same(t, "rounds, blocks of the lowest, and the top", []int{len(rounds), len(rounds[0].Blocks), int(rounds[len(rounds)-1].Round)}, []int{want, size, 100})
	}
}

func TestRecorderTimesASampleOfTransactions(t *testing.T) {
	born := time.Unix(1000, 0)
	at := func(ms int) time.Time { return born.Add(time.Duration(ms) * time.Millisecond) }
	r := NewRecorder(prometheus.NewRegistry(), born)
	var txs []block.Tx
	for i, ms := range []int{0, 1, 20, 40} { // the second comes too soon to be timed
		txs = append(txs, block.Tx{Digest: block.Digest{1, byte(i)}})
		r.Accepted(txs[i:], at(ms))
	}
	r.Accepted(txs[:1], at(60)) // a repeat restarts no timing
	delivery := &block.Delivery{Record: &block.Record{Index: 1}, Blocks: []*block.Block{{Header: &block.Header{Ref: ref(1, 0, 1)}, Txs: txs}}}
	r.Observe(&replica.Effects{Deliver: []*block.Delivery{delivery}}, at(100))

	var s State
	r.fill(&s, at(2500))
	same(t, "seconds", s.Seconds, []Second{{Unix: 1000, Txs: 4, Commits: 1, Pool: &Latency{P50: 80, P95: 100}}, {Unix: 1001}})
	same(t, "commits with transactions", s.Loaded, []Commit{{Index: 1, Blocks: 1, Txs: 4}})
	r.fill(&s, at(1000_000))
	same(t, "seconds after a silence", []int64{int64(len(s.Seconds)), s.Seconds[0].Unix}, []int64{keptSeconds, 2000 - keptSeconds})
}

func TestViewersShareOneState(t *testing.T) {
	survey := surveyOf(t, 4)
	synctest.Test(t, func(t *testing.T) {
		reads, reading := 0, Reading{Status: client.Status{PeerID: survey.Committee.ID(0)}, Survey: &survey}
		b := NewBoard(&genesis.Genesis{}, NewRecorder(prometheus.NewRegistry(), time.Now()), func() Reading { reads++; return reading })
		for want := 1; want <= 3; want++ {
			var viewers sync.WaitGroup
			for range 50 {
				viewers.Go(func() {
					if _, err := b.State(); err != nil {
						t.Error(err)
					}
				})
			}
			viewers.Wait()
			same(t, "readings", reads, want)
			time.Sleep(refreshInterval)
		}
		same(t, "validators while the replica is busy", len(b.compose(Reading{}).Validators), 4)
	})
}
