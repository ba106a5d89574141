package message

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A proof in JSON skips the checks of DecodeProof. Still none may prove other
// data, or another result, than the commit holds.
func FuzzProofAsJSON(f *testing.F) {
	d := delivery(f)
	data, signed := proofs(d)
	for _, p := range []Proof{data, signed} {
		seed, err := json.Marshal(p)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		var p Proof
		if json.Unmarshal(raw, &p) != nil {
			return
		}
		claimed := block.Sum("", []byte{byte(block.KindData)}, p.Data)
		if p.Result != nil {
			claimed = p.Result.Tx
		}
		result, err := p.Verify(d.Record, claimed)
		if err != nil {
			return
		}
		truth, held := Prove(d, claimed)
		if !held || !bytes.Equal(truth.Data, p.Data) || (result == nil) != (truth.Result == nil) || result != nil && result.Leaf() != truth.Result.Leaf() {
			t.Fatalf("%s proves what the commit does not hold", raw)
		}
	})
}
