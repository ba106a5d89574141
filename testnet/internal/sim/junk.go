package sim

import (
	"bytes"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// paddingByte fills an adversary's data. No number of a submission starts with it.
const paddingByte = 0xff

// junk makes an adversary's transactions, and keeps them, so that a large block
// costs the run little hashing and no signing.
type junk struct {
	padding   map[int]block.Tx // by size
	bad, void block.Tx
}

// fill adds about that many bytes of data to a block's transactions, as far as they fit.
func (j *junk) fill(w *world, txs []block.Tx, size int) []block.Tx {
	room := block.MaxPayloadBytes
	for _, tx := range txs {
		room -= tx.Size()
	}
	const overhead = 5 // the kind, and the framing
	for size = min(size, room); size > overhead; {
		tx := j.data(w, min(size-overhead, block.MaxTxBytes))
		txs, size = append(txs, tx), size-tx.Size()
	}
	return txs
}

func (j *junk) data(w *world, size int) block.Tx {
	tx, ok := j.padding[size]
	if !ok {
		tx = w.newTx(block.KindData, bytes.Repeat([]byte{paddingByte}, size))
		if j.padding == nil {
			j.padding = map[int]block.Tx{}
		}
		j.padding[size] = tx
	}
	return tx
}

// unspendable returns a well-signed transfer of a coin that does not exist.
func (j *junk) unspendable(w *world) block.Tx {
	if j.void.Bytes == nil {
		j.void = w.payer.order(&job{done: true}, w.payer.keys[0], ledger.Merge{}, block.Input{ID: block.Digest{1}, Version: 1}).tx
	}
	return j.void
}

// forged returns a transfer with a bad signature.
func (j *junk) forged(w *world) block.Tx {
	if j.bad.Bytes == nil {
		payload := slices.Clone(j.unspendable(w).Payload())
		payload[len(payload)-8] ^= 1
		j.bad = w.newTx(block.KindSigned, payload)
	}
	return j.bad
}

// newTx returns a transaction as a node's intake leaves it.
func (w *world) newTx(kind block.Kind, payload []byte) block.Tx {
	tx, err := block.NewTx(kind, payload)
	if err != nil {
		panic("the simulator made a bad transaction: " + err.Error())
	}
	txs := []block.Tx{tx}
	fpc.Inspect(w.machine, txs)
	return txs[0]
}
