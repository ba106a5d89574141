package fpc_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func heapBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// A faulty author pads a transaction that gets no votes with tiny junk, which
// takes far more memory once it is decoded and inspected than it does in the block.
func TestAWaitingPositionKeepsOnlyItsBlocksBytes(t *testing.T) {
	w := newWorld(t)
	junk, err := block.NewTx(block.KindSigned, []byte{1})
	must(t, err)
	txs := append(slices.Repeat([]block.Tx{junk}, block.MaxTxs-1), w.pay(alice, bob, w.coin(0)))
	padded := w.build(1, block.Draft{Txs: txs})

	before := heapBytes()
	b := w.reread(padded)
	w.Accept(b)
	w.Checkpoint(&block.Record{Index: 1, Leader: b.Ref}, []block.Verified{b})
	kept := heapBytes() - before

	w.wantSize(1, 0)
	if size := len(padded.Bytes()); kept > 2*size {
		t.Fatalf("the engine keeps %d bytes for a block of %d", kept, size)
	}
}
