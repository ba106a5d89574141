package faulty

import (
	"crypto/ed25519"
	"crypto/rand"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

const (
	// DataBytes is the size of the transactions in a full block.
	DataBytes = 512
	// signedPerBlock is the forged or unspendable transactions in a block.
	signedPerBlock = 1000
	// unspendableBlocks outlasts the default vote window, so that a validator has
	// forgotten a transaction before it comes again.
	unspendableBlocks = 128
	forgedBlocks      = 8
)

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.Read(b) // never fails
	return b
}

func newTx(kind block.Kind, payload []byte) block.Tx {
	tx, err := block.NewTx(kind, payload)
	if err != nil {
		panic(err) // the sizes are our own
	}
	return tx
}

// fullPayloads is data up to the limit of a block.
func fullPayloads(block.Digest) [][]block.Tx {
	txs := make([]block.Tx, block.MaxPayloadBytes/newTx(block.KindData, noise(DataBytes)).Size())
	for i := range txs {
		txs[i] = newTx(block.KindData, noise(DataBytes))
	}
	return [][]block.Tx{txs}
}

// unspendablePayloads is well-signed transfers of coins that never existed.
func unspendablePayloads(network block.Digest) [][]block.Tx {
	return transfers(network, unspendableBlocks, func([]byte) {})
}

// forgedPayloads is transfers that bear a signature of something else. It is well
// formed, so only the whole check refutes it.
func forgedPayloads(network block.Digest) [][]block.Tx {
	other := ed25519.Sign(ed25519.NewKeyFromSeed(noise(ed25519.SeedSize)), nil)
	return transfers(network, forgedBlocks, func(raw []byte) { copy(raw[len(raw)-len(other):], other) })
}

func transfers(network block.Digest, blocks int, alter func(raw []byte)) [][]block.Tx {
	key := ledger.NewKey([32]byte(noise(32)))
	txs := make([]block.Tx, blocks*signedPerBlock)
	for i := range txs {
		raw := ledger.Tx{
			Network: network, LastEpoch: fpc.MaxEpochsAhead,
			Coins: []block.Input{{ID: block.Digest(noise(32)), Version: 1}}, Op: ledger.Transfer{To: key.Address()},
		}.Sign(key).Bytes
		alter(raw)
		txs[i] = newTx(block.KindSigned, raw)
	}
	return slices.Collect(slices.Chunk(txs, signedPerBlock))
}
