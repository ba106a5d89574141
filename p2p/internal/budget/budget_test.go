package budget

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func idOf(key byte) peer.ID { return block.NewSigner([32]byte{key}).ID() }

// committee holds the keys 0 to size-1.
func committee(t *testing.T, epoch block.Epoch, size int) *block.Committee {
	var members []block.Member
	for key := range byte(size) {
		members = append(members, block.Member{ID: idOf(key), Stake: 1})
	}
	c, err := block.NewCommittee(block.Digest{7}, epoch, members)
	must(t, err)
	return c
}

// newMembers must run in a bubble of synctest, whose time these tests use.
func newMembers(t *testing.T) *Members {
	m := New(t.Context(), metrics.New())
	m.Update(committee(t, 0, 2))
	return m
}

func TestBudgetIsAShareOfTheTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMembers(t)
		start := time.Now()
		for range 1000 {
			m.News(idOf(0)).Pay(10 * time.Millisecond)
			m.News(idOf(9)).Pay(time.Millisecond)
		}
		if took, want := time.Since(start), 10*time.Second*WaitPerWork-maxCredit; took != want {
			t.Errorf("10 s of work took %s, want %s", took, want)
		}
		m.Update(committee(t, 1, 3))
		if m.News(idOf(0)).Debt() != 0 || m.News(idOf(1)).Debt() != -maxCredit || m.Requests(idOf(0)).Debt() != -maxCredit {
			t.Error("a debt was forgotten, or went to another budget")
		}
	})
}

func TestHonestMemberAtFullSpeedNeverWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := newMembers(t)
		const rounds, round = 1000, 3 * time.Millisecond
		news, start := m.News(idOf(0)), time.Now()
		for r := range uint64(rounds) {
			news.Pay(2*PriceItem + PriceOfBytes(256))                           // around its block
			news.Pay(2 * (PriceMessage + 2*PriceItem + PriceOfBytes(120)))      // a topic joined and one left
			news.Pay((PriceRequest + PriceOfBytes(message.MaxStatusBytes)) / 3) // more statuses than it sends
			for i := range uint64(4) {
				m.AdmitStream(idOf(0))
				bill := m.NewBill(idOf(0))
				bill.Add(wire.KindBlock, 4*r+i, PriceOfBytes(block.MaxBytes))
				bill.Settle()
			}
			time.Sleep(round)
		}
		waited, debt := time.Since(start)-rounds*round, max(news.Debt(), m.Requests(idOf(0)).Debt())
		if waited > 0 || debt > -maxCredit+round {
			t.Errorf("it waited for %s, and used up %s of its credit", waited, debt+maxCredit)
		}
	})
}

func TestTrickleBoundsBytesAndWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const period = 200 * time.Second
		m, each, handled, read := newMembers(t), 100*time.Millisecond, 0, 0
		take := func() {
			m.TakeBlock(idOf(0), 1<<20, func() error {
				handled++
				time.Sleep(each)
				return nil
			})
		}
		m.SetTrickled([]peer.ID{idOf(0), idOf(9)})
		for start := time.Now(); time.Since(start) < period; read++ {
			take()
		}
		if work := time.Duration(handled) * each; read < 200 || read > 210 || work < period/60 || work > period/45 {
			t.Errorf("%d MiB were read in %s, with %s of work", read, period, work)
		}
		m.SetTrickled([]peer.ID{idOf(1)})
		handled, each = 0, 0
		start := time.Now()
		for range 100 {
			take()
		}
		if handled != 100 || time.Since(start) > 0 {
			t.Errorf("after the trickle, %d blocks of 100 came in %s", handled, time.Since(start))
		}
	})
}

// A member that gossip does not reach asks for each of our blocks with a status.
func TestOnlyARepeatedPushIsCharged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, raw := newMembers(t), make([]byte, block.MaxBytes)
		for round := range byte(100) {
			raw[0] = round
			m.Pushed(idOf(0), raw)
		}
		bill := m.NewBill(idOf(0)) // It may fetch the block before the push arrives.
		bill.AddBlock(raw)
		bill.Settle()
		if used := max(m.News(idOf(0)).Debt(), m.Requests(idOf(0)).Debt()) + maxCredit; used > 0 {
			t.Fatalf("new blocks cost %s", used)
		}
		m.Pushed(idOf(0), raw)
		if used, want := m.News(idOf(0)).Debt()+maxCredit, PriceOfBytes(len(raw))*WaitPerWork; used != want {
			t.Errorf("a repeat cost %s, want %s", used, want)
		}
	})
}
