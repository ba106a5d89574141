package main

import (
	"fmt"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A peer that is taken is the same when it is printed and pasted again.
func FuzzPeerList(f *testing.F) {
	id := block.NewSigner([32]byte{}).ID().String()
	for _, seed := range []string{id, `["/ip4/127.0.0.1/tcp/1/p2p/` + id + `", /dns4/a.test/tcp/1/p2p/` + id + "]"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var list peerList
		if list.add(text) != nil {
			return
		}
		for _, node := range list {
			var again peerList
			if err := again.add(node.String()); err != nil || len(again) != 1 || again[0].String() != node.String() {
				t.Fatalf("%q came back as %v, %v", text, again, err)
			}
		}
	})
}

func FuzzParseWatchClaim(f *testing.F) {
	f.Add(block.Digest{1}.String())
	f.Add(block.Digest{1}.String() + "@7")
	f.Fuzz(func(t *testing.T, text string) {
		claim, err := parseWatchClaim(text)
		if err != nil || claim.index == 0 {
			return
		}
		if again, err := parseWatchClaim(fmt.Sprintf("%s@%d", claim.tx, claim.index)); err != nil || again != claim {
			t.Fatalf("%q came back as %v, %v", text, again, err)
		}
	})
}
