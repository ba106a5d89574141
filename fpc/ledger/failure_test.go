package ledger

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A failure's text is hashed into its commit. A node that words one differently
// diverges from the network and from its history, so these can never change.
func TestFailuresKeepTheirWording(t *testing.T) {
	const (
		member   = "12D3KooWBxhSRc8hkLKaQALDMp4pyc7ifQiRPkHjzSLWcM8sKK2c"
		stranger = "12D3KooWCQdh58BYgjsJos9dVQhuGmcrocbiHMuuDHxrSQjNcKRv"
	)
	me, you := addressOf(0), addressOf(9)
	draw := func(b *bank) { b.want("", 1, Draw{10}) }
	for _, c := range []struct {
		before func(*bank)
		sender int
		op     Op
		want   string
	}{
		{op: Transfer{}, want: "the recipient's address is zero"},
		{op: Split{}, want: "a split has 1 to 511 payments"},
		{op: Deposit{0}, want: "an amount is 0"},
		{op: Deposit{201}, want: "cannot pay 201 out of the 200 left in the coins"},
		{op: Draw{11}, want: "the faucet gives at most 10 at a time"},
		{before: draw, op: Draw{6}, want: "the faucet gives at most 15 a minute: ask again in the next"},
		{before: func(b *bank) { draw(b); b.now += minuteMillis; draw(b) }, op: Draw{6}, want: "the faucet has only 5 left"},
		{before: func(b *bank) { b.genesis.Ledger.Faucet.Supply = 0 }, op: Draw{1}, want: "this network has no faucet"},
		{sender: 9, op: Approve{me, 2}, want: "only a member of the current committee can approve"},
		{op: Approve{you, 2}, want: stranger + " has not applied for stake 2"},
		{op: Approve{you, 0}, want: stranger + " is not in the next committee"},
		{op: Approve{me, 1}, want: member + " has stake 1 in the next committee already"},
		{op: Approve{me, 0}, want: "the committee could not work: it needs 1 to 256 validators, with stake of at most 1099511627776 in all"},
		{
			op:   Approve{block.Address{1}, 1},
			want: "0100000000000000000000000000000000000000000000000000000000000000 is not a key that only its holder can sign for",
		},
		{
			before: func(b *bank) { b.flood(); b.now -= minuteMillis }, sender: 9, op: Apply{1},
			want: "the register takes 64 changes a minute from each member, and from all others together: ask again in the next",
		},
	} {
		b := newBank(t, 1)
		if c.before != nil {
			c.before(b)
		}
		var coins []block.Digest
		if _, spends := c.op.needs(); spends {
			coins = b.coins
		}
		if _, err := b.run(c.sender, c.op, coins...); err == nil || err.Error() != c.want {
			t.Errorf("%T: got %q, want %q", c.op, err, c.want)
		}
	}
}
