package ledger

import (
	"crypto/ed25519"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Whatever operation decodes, running it creates and destroys no coins.
func FuzzExecute(f *testing.F) {
	for _, raw := range samples(block.Digest{}) {
		f.Add(raw[:len(raw)-ed25519.SignatureSize])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		tx, err := Decode(slices.Concat(body, make([]byte, ed25519.SignatureSize)))
		if err != nil {
			return
		}
		b := newBank(t, 1)
		supply := func() (sum uint64) {
			for _, o := range b.objects {
				if sum += Coins(o); sum < Coins(o) {
					t.Fatalf("%+v overflows the supply", tx.Op)
				}
			}
			return sum
		}
		before := supply()
		_, err = b.run(0, tx.Op, b.coins[:min(len(tx.Coins), len(b.coins))]...)
		if after := supply(); after != before {
			t.Fatalf("%+v took the supply from %d to %d: %v", tx.Op, before, after, err)
		}
	})
}
