package light_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"flag"
	"os"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

var update = flag.Bool("update", false, "rewrite testdata/vectors.json")

type rangeVector struct {
	Name string `json:"name"`
	// Epoch is that of the committee to verify against.
	Epoch   block.Epoch    `json:"epoch"`
	Bytes   string         `json:"bytes"`
	Valid   bool           `json:"valid"`
	Digests []block.Digest `json:"digests"`
}

type proofVector struct {
	Tx    block.Digest  `json:"transaction"`
	Bytes string        `json:"bytes"`
	JSON  message.Proof `json:"json"`
}

func TestVectors(t *testing.T) {
	vectors := struct {
		Genesis json.RawMessage `json:"genesis"`
		Network block.Digest    `json:"network"`
		Epochs  string          `json:"epochs"`
		Ranges  []rangeVector   `json:"record_ranges"`
		Proofs  []proofVector   `json:"proofs"`
	}{
		Genesis: history.genesis.Encode(), Network: history.genesis.ID(),
		Epochs: hex.EncodeToString(message.Epochs{history.span(5, 5).Certificate}.Encode()),
	}
	add := func(name string, e block.Epoch, valid bool, r message.RecordRange) {
		v := rangeVector{Name: name, Epoch: e, Bytes: hex.EncodeToString(r.Encode()), Valid: valid}
		for _, record := range r.Records {
			v.Digests = append(v.Digests, record.Digest)
		}
		committee := must(block.NewCommittee(vectors.Network, e, members(e)))
		if err := must(message.DecodeRecordRange(r.Encode())).Verify(committee); (err == nil) != valid {
			t.Errorf("%s: %v", name, err)
		}
		vectors.Ranges = append(vectors.Ranges, v)
	}
	sixth := history.commits[6].Record
	add("commits 1 to 5", 0, true, history.span(1, 5))
	add("commit 6", 1, true, history.span(6, 6))
	add("under quorum", 1, false, history.certify(sixth, 1, 2))
	add("signed by the committee before", 1, false, history.certify(sixth, 0, 3))
	add("of another network", 1, false, newChain("other").certify(sixth, 1, 3))
	for _, tx := range []block.Digest{data(6, 1).Digest, signed(6)} {
		made, _ := message.Prove(history.commits[6], tx)
		p := must(message.DecodeProof(made.Encode()))
		if _, err := p.Verify(sixth, tx); err != nil {
			t.Error(err)
		}
		vectors.Proofs = append(vectors.Proofs, proofVector{tx, hex.EncodeToString(p.Encode()), p})
	}

	const path = "testdata/vectors.json"
	got := append(must(json.MarshalIndent(vectors, "", "  ")), '\n')
	if *update {
		if err := os.WriteFile(path, got, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(got, must(os.ReadFile(path))) {
		t.Errorf("the bytes differ from %s: if that is meant, other clients break; run this test with -update", path)
	}
}
