package timing

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestTransitFollowsTheLoadOfOverAThird(t *testing.T) {
	var members []block.Member
	for key := range byte(4) {
		members = append(members, block.Member{ID: block.NewSigner([32]byte{key}).ID(), Stake: 1})
	}
	c, err := block.NewCommittee(block.Digest{}, 0, members)
	if err != nil {
		t.Fatal(err)
	}
	tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	if err != nil {
		t.Fatal(err)
	}
	large := func(a block.Author) block.Verified {
		parents := []block.Ref{{Author: a}, {Author: (a + 1) % 4}, {Author: (a + 2) % 4}}
		b, err := block.NewSigner([32]byte{byte(a)}).Sign(c, block.Draft{Round: 1, Parents: parents, Txs: []block.Tx{tx}})
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	transit := NewTransit(Default(), c)
	for range 10 {
		transit.Add(large(3), 0)
	}
	if got := transit.Time(); got != 0 {
		t.Errorf("one member has raised it to %s", got)
	}
	transit.Add(large(2), 0)
	if got, want := transit.Time(), transit.Of(large(2)); got != want || got == 0 {
		t.Errorf("two members make it %s, want %s", got, want)
	}
}
