package node

import (
	"errors"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

func TestOnlyNewsIsFree(t *testing.T) {
	committee, err := newCluster(t, 2).genesis.Committee()
	must(t, err)
	author, other := committee.ID(0), committee.ID(1)
	view := &replica.View{Committee: committee, Floor: 40, Round: 200}
	const checked = 10
	useless := priceBlock + checked*priceSignature
	var w worth
	for _, c := range []struct {
		what   string
		from   peer.ID
		epoch  block.Epoch
		round  block.Round
		twin   byte
		forged bool
		want   time.Duration
	}{
		{what: "the next block", from: author, round: 201},
		{what: "the same again", from: author, round: 201, want: priceBlock},
		{what: "a twin", from: author, round: 201, twin: 1, want: useless},
		{what: "one that was overtaken", from: author, round: 199},
		{what: "an earlier one again", from: author, round: 201, want: useless},
		{what: "another's block", from: other, round: 202, want: useless},
		{what: "a collected round", from: author, round: 40, want: useless},
		{what: "past the horizon", from: author, round: 201 + consensus.Horizon, want: useless},
		{what: "a forged transaction", from: author, round: 202, forged: true, want: priceForgery},
		{what: "a new epoch", from: author, epoch: 1, round: 201},
		{what: "the old epoch", from: author, round: 203, want: useless},
	} {
		b := &block.Block{Header: &block.Header{Ref: block.Ref{Round: c.round, Digest: block.Digest{byte(c.round), c.twin}}, Epoch: c.epoch}}
		if c.forged {
			b.Txs = []block.Tx{{Intent: &block.Intent{Err: errors.New("forged")}}, {Intent: new(block.Intent)}}
		}
		if got := w.price(view, c.from, b, checked); got != c.want {
			t.Errorf("%s costs %s, want %s", c.what, got, c.want)
		}
	}
}

func TestSecondCopiesSlowTheirSenderAlone(t *testing.T) {
	c := newCluster(t, 4)
	honest, faulty, target := c.members[:3], c.members[3], c.members[0]
	c.start(honest...)
	network := c.impersonate(faulty, target)
	committee, err := c.genesis.Committee()
	must(t, err)
	tx, err := block.NewTx(block.KindData, make([]byte, 100<<10))
	must(t, err)
	b, err := block.NewSigner(faulty.dir.Seed).Sign(committee, block.Draft{
		Round: 1, Parents: []block.Ref{{Author: 3}, {Author: 0}, {Author: 1}}, Txs: []block.Tx{tx},
	})
	must(t, err)
	waited := func(m *member) float64 {
		return m.scrape()(`p2p_throttled_seconds_total{reason="budget"}`)
	}
	eventually(t, "the flooder to wait", func() bool {
		for range 50 {
			network.PushBlock(target.dir.ID(), b.Bytes())
		}
		return waited(target) > 0
	})
	for _, m := range honest {
		_, err := m.Submit([]byte("still going"))
		must(t, err)
	}
	target.waitForRound(target.Status().Round + 20)
	if seconds := waited(honest[1]) + waited(honest[2]); seconds > 0 {
		t.Errorf("honest members waited for %g s", seconds)
	}
}
