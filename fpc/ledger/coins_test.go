package ledger

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

func TestOperations(t *testing.T) {
	me, you := addressOf(0), addressOf(1)
	type output struct {
		owner block.Address
		value uint64
	}
	for _, c := range []struct {
		op      Op
		want    []output
		failure string
	}{
		{op: Transfer{you}, want: []output{{you, 100}, {you, 100}}},
		{op: Merge{}, want: []output{{me, 200}}},
		{op: Split{[]Payment{{you, 150}, {you, 1}}}, want: []output{{you, 150}, {you, 1}, {me, 49}}},
		{op: Split{[]Payment{{you, 200}}}, want: []output{{you, 200}}},
		{op: Deposit{5}, want: []output{{value: 5}, {me, 195}}},
		{op: Deposit{200}, want: []output{{value: 200}}},
		{op: Increment{}, want: []output{{value: 1}}},
		{op: Draw{10}, want: []output{{me, 10}, {value: 15}}},
		{op: Transfer{}, failure: "address is zero"},
		{op: Split{}, failure: "1 to 511"},
		{op: Split{make([]Payment, block.MaxOutputs)}, failure: "1 to 511"},
		{op: Split{[]Payment{{Amount: 1}}}, failure: "address is zero"},
		{op: Split{[]Payment{{you, 0}}}, failure: "is 0"},
		{op: Split{[]Payment{{you, 2}, {you, math.MaxUint64}}}, failure: "cannot pay"},
		{op: Deposit{0}, failure: "is 0"},
		{op: Deposit{201}, failure: "cannot pay"},
		{op: Draw{0}, failure: "is 0"},
	} {
		b := newBank(t, 1)
		var coins []block.Digest
		if _, spends := c.op.needs(); spends {
			coins = b.coins
		}
		var got []output
		for _, o := range b.want(c.failure, 0, c.op, coins...) {
			got = append(got, output{o.Owner, Value(o)})
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%T: got %v, want %v", c.op, got, c.want)
		}
	}
}

func TestSupplyIsConserved(t *testing.T) {
	amounts := rapid.OneOf(rapid.Uint64Range(0, 30), rapid.Uint64())
	rapid.Check(t, func(r *rapid.T) {
		b := newBank(t, 1)
		for range 20 {
			x, y := amounts.Draw(r, "x"), amounts.Draw(r, "y")
			to := addressOf(0)
			op := rapid.SampledFrom([]Op{Transfer{to}, Merge{}, Split{[]Payment{{to, x}, {to, y}}}, Deposit{x}, Draw{x}, Increment{}}).Draw(r, "op")
			var coins []block.Digest
			if _, spends := op.needs(); spends {
				live := slices.DeleteFunc(slices.Clone(b.coins), func(id block.Digest) bool { return b.objects[id].Data == nil })
				if len(live) == 0 {
					continue
				}
				coins = rapid.Permutation(live).Draw(r, "coins")[:rapid.IntRange(1, len(live)).Draw(r, "count")]
			}
			_, _ = b.run(0, op, coins...) // it may fail
			var supply uint64
			for _, o := range b.objects {
				supply += min(Coins(o), genesis.MaxSupply)
			}
			if supply != 225 {
				r.Fatalf("the supply is %d after %+v", supply, op)
			}
		}
	})
}

func TestFaucetLimits(t *testing.T) {
	b := newBank(t, 1)
	b.want("at a time", 1, Draw{11})
	b.want("", 1, Draw{10})
	b.now = minuteMillis - 1
	b.want("a minute", 2, Draw{6})
	b.want("", 2, Draw{5})
	b.now++
	b.want("", 2, Draw{9})
	b.want("only 1 left", 2, Draw{2})
	b.genesis.Ledger.Faucet.Supply = 0
	b.want("no faucet", 2, Draw{1})
}
