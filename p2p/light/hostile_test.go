package light_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

// drip is how long a peer takes over each answer that is true, and as short as can be.
const drip = 200 * time.Millisecond

func TestDrippedRecordsHoldNobodyBack(t *testing.T) {
	slow := serve(t, 60, &node{records: func(from block.Index) message.RecordRange {
		time.Sleep(drip)
		return history.span(from, from)
	}})
	expect(t, dial(t, light.Config{From: 1}, slow, serve(t, 60, new(node))), 1, 60)
	if asked := slow.asked.Load(); asked > 20 {
		t.Errorf("the slow peer gave %d of 60 commits", asked)
	}
}

func TestDrippedEpochsHoldNobodyBack(t *testing.T) {
	var asked atomic.Int64
	slow := serve(t, 0, &node{epochs: func(from block.Epoch) []*block.Certificate {
		asked.Add(1)
		time.Sleep(drip)
		if end := block.Index(from+1) * epochLength; end < chainLength {
			return []*block.Certificate{history.span(end, end).Certificate}
		}
		return nil
	}})
	expect(t, dial(t, light.Config{From: 198, Timeout: time.Second}, slow, serve(t, 199, new(node))), 198, 199)
	if asked := asked.Load(); asked > 20 {
		t.Errorf("the slow peer gave %d of 39 epochs", asked)
	}
}

func TestDrippedAnnouncementsHoldNobodyBack(t *testing.T) {
	n := serve(t, 1, new(node))
	c := dial(t, light.Config{From: 1}, n)
	expect(t, c, 1, 1)
	var next atomic.Uint64
	var salt block.Timestamp
	next.Store(2)
	repeat(t, func() {
		time.Sleep(drip / 2)
		salt++
		n.Announce(salted(history.span(block.Index(next.Load()), block.Index(next.Load())), salt))
	})
	for r, err := range c.Commits(bounded(t)) {
		if err != nil || r.Index > 150 {
			t.Fatalf("the client never asks, and is at %+v: %v", r, err)
		}
		if r.Index == 3 { // The topic flows. From now on a request would bring much more.
			n.tip.Store(chainLength)
			n.asked.Store(0)
		}
		next.Store(uint64(r.Index + 1))
		if r.Index > 3 && n.asked.Load() > 0 {
			return
		}
	}
}

// The keys of epoch 0 sign another end of it, which leaves them in office.
func TestOneHonestPeerExposesOldKeys(t *testing.T) {
	end := history.altered(5, func(r *block.Record) { r.End = &block.EpochEnd{Committee: members(0)} })
	next := history.altered(6, func(r *block.Record) { r.Previous = end.Digest })
	liar := serve(t, 6, &node{
		records: func(block.Index) message.RecordRange { return history.certify(next, 0, 3) },
		epochs: func(from block.Epoch) []*block.Certificate {
			return []*block.Certificate{history.certify(end, 0, 3).Certificate}[min(from, 1):]
		},
	})
	honest := serve(t, 12, new(node))
	c := dial(t, light.Config{From: 6}, liar, honest)
	for range 2 {
		if err := failure(t, c); !errors.Is(err, light.ErrFork) {
			t.Errorf("got %v", err)
		}
	}
	if _, err := dial(t, light.Config{}, liar, honest).Prove(bounded(t), signed(6), 6); !errors.Is(err, light.ErrFork) {
		t.Errorf("a proof gave %v", err)
	}
}

func TestFalseEndOfAnEpochIsNoFork(t *testing.T) {
	liar := serve(t, 0, &node{epochs: func(block.Epoch) []*block.Certificate {
		time.Sleep(drip) // so that the true end is known first
		return []*block.Certificate{history.certify(history.altered(5, func(*block.Record) {}), 0, 2).Certificate}
	}})
	expect(t, dial(t, light.Config{From: 6}, liar, serve(t, 12, new(node))), 6, 12)
}

func TestProofHasNothingUnverified(t *testing.T) {
	liar := serve(t, 3, &node{proof: func(p *message.Proof) {
		if p.Result != nil {
			p.Header = []byte("anything")
		} else {
			p.ResultPath = p.TxPath
		}
	}})
	c := dial(t, light.Config{}, liar)
	for _, tx := range []block.Digest{signed(2), data(2, 0).Digest} {
		if found, err := c.Prove(bounded(t), tx, 2); !errors.Is(err, message.ErrUnproven) {
			t.Errorf("got %+v, %v", found.Proof, err)
		}
	}
}

func TestStateOfAnotherFormat(t *testing.T) {
	n := serve(t, 3, new(node))
	state := dial(t, light.Config{}, n).State()
	state.Format++
	if _, err := light.Dial(bounded(t), light.Config{Peers: n.Addresses(), State: &state}); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("got %v", err)
	}
}
