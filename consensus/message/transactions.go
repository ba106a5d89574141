package message

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// MaxTransactionsBytes is the size of the largest encoded Transactions. The
// payload of any block fits.
const MaxTransactionsBytes = block.MaxPayloadBytes

// Transactions is what a follower forwards: at most one block's worth, each a
// kind byte and a payload. The receiver checks each with [block.DecodeTx].
type Transactions [][]byte

// Encode returns the wire form.
func (t Transactions) Encode() []byte { return wire.Marshal(&pb.Transactions{Transactions: t}) }

// DecodeTransactions reads what [Transactions.Encode] returns.
func DecodeTransactions(raw []byte) (Transactions, error) {
	var m pb.Transactions
	if err := unmarshalList("transaction list", raw, MaxTransactionsBytes, &m, &m.Transactions, block.MaxTxs); err != nil {
		return nil, err
	}
	return m.Transactions, nil
}
