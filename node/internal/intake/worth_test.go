package intake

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
	committee, err := block.NewCommittee(block.Digest{1}, 0, []block.Member{
		{ID: block.NewSigner([32]byte{1}).ID(), Stake: 1}, {ID: block.NewSigner([32]byte{2}).ID(), Stake: 1},
	})
	if err != nil {
		t.Fatal(err)
	}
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
