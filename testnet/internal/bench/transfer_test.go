package bench

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// threeCoins returns a source whose node gives the same outcomes for every batch.
func threeCoins(t *testing.T, outcomes ...client.Outcome) *transfers {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		_ = json.NewEncoder(w).Encode(map[string][]client.Outcome{"outcomes": outcomes})
	}))
	t.Cleanup(server.Close)
	node, err := client.New(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(node.Close)
	s := &transfers{
		node: node, ring: newRing(block.Digest{}), free: make(chan *coin, 3), signedUntil: lifetime,
		tally: newTally(Config{APIs: []string{""}, Rate: 10, Duration: time.Second}, 0),
	}
	for i := range byte(3) {
		c := &coin{Input: block.Input{ID: block.Digest{i}, Version: 1}}
		c.signed = [][]byte{s.ring.sign(c, 0, lifetime), s.ring.sign(c, 1, lifetime)}
		s.free <- c
	}
	return s
}

func TestOnlyFinalTransfersCountAndAShortageIsUnsent(t *testing.T) {
	s := threeCoins(t, client.Outcome{Status: client.Final}, client.Outcome{Status: client.Executed}, client.Outcome{Status: client.Dropped})
	s.submit(t.Context(), span{0, 10}, time.Now())
	if r := s.tally.totals.result(time.Second); r.Committed != 1 || r.Lost != 1 || r.Failed != 1 || r.Unsent != 7 || r.OfferedTPS != 3 || len(s.free) != 1 {
		t.Errorf("got %+v, and %d free coins", r, len(s.free))
	}
}

func TestTransfersFollowTheCoinAndTheEpoch(t *testing.T) {
	s := threeCoins(t, slices.Repeat([]client.Outcome{{Status: client.Final}}, 3)...)
	owner := s.ring.keys[0].Address()
	for hop, epoch := range []block.Epoch{0, lifetime + 1, lifetime + 1} {
		s.epoch.Store(uint64(epoch))
		coins, txs := s.take(1)
		tx, err := ledger.Decode(txs[0])
		if err != nil || len(txs[0]) > transferBytes || tx.Sender != owner || tx.Coins[0].Version != uint64(hop+1) || tx.LastEpoch < epoch {
			t.Fatalf("hop %d is %+v: %v", hop, tx, err)
		}
		owner = tx.Op.(ledger.Transfer).To
		s.take(2)
		coins[0].moved()
		s.free <- coins[0]
	}
}
