package api

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func FuzzDecodeBatch(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x01a\x00\x00\x00\x02bc"))
	f.Add([]byte("\x00\x00\x00\x00"))
	f.Add([]byte("\xff\xff\xff\xffa"))
	f.Fuzz(func(t *testing.T, body []byte) {
		txs, err := decodeBatch(slices.Clone(body), block.KindData)
		if err != nil {
			return
		}
		var again []byte
		for _, tx := range txs {
			if want, err := block.NewTx(block.KindData, tx.Payload()); err != nil || want.Digest != tx.Digest {
				t.Fatalf("%x is not a data transaction: %v", tx.Bytes, err)
			}
			again = append(binary.BigEndian.AppendUint32(again, uint32(len(tx.Payload()))), tx.Payload()...)
		}
		if !bytes.Equal(again, body) {
			t.Fatalf("decoded %x as %x", body, again)
		}
	})
}

func batchOf1000() []byte {
	return bytes.Repeat(append([]byte{0, 0, 2, 0}, make([]byte, 512)...), 1000)
}

// sink is a response that nobody reads.
type sink struct{ http.ResponseWriter }

func (sink) Write(p []byte) (int, error) { return len(p), nil }

func TestNoAllocationForEachTransaction(t *testing.T) {
	body := batchOf1000() // decoding leaves it as it is: its lengths end in the kind byte
	commit := &block.Delivery{Record: &block.Record{}, Blocks: []*block.Block{{}}}
	out := &commitWriter{w: sink{}, prefix: block.MaxTxBytes}
	allocations := testing.AllocsPerRun(3, func() {
		commit.Blocks[0].Txs, _ = decodeBatch(body, block.KindData)
		out.frame(commit)
		out.line(commit)
	})
	if n := len(commit.Blocks[0].Txs); n != 1000 || allocations > 100 {
		t.Errorf("%v allocations for %d transactions", allocations, n)
	}
}
