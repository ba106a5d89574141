package block

import (
	"crypto/sha256"
	"fmt"
)

// Kind is a transaction's first byte. The node sets it by the route that the
// transaction came through, so no choice of data can pass for another kind.
type Kind byte

const (
	// KindData is opaque data, which is ordered and never executed.
	KindData Kind = 0
	// KindSigned is a transaction for the network's state machine.
	KindSigned Kind = 1
)

// txFraming is the most that the encoding adds to a transaction: tag and length.
const txFraming = 4

// Tx is a transaction as a block holds it.
type Tx struct {
	// Bytes is the kind, then the payload.
	Bytes []byte
	// Digest is the SHA-256 of Bytes.
	Digest Digest
	// Intent is set on a signed transaction by fpc.Inspect, before the
	// transaction is shared between goroutines.
	Intent *Intent
}

// NewTx copies a payload into a transaction.
func NewTx(kind Kind, payload []byte) (Tx, error) {
	return DecodeTx(append(append(make([]byte, 0, 1+len(payload)), byte(kind)), payload...))
}

// DecodeTx checks and hashes a kind byte followed by a payload, without a copy.
func DecodeTx(raw []byte) (Tx, error) {
	switch {
	case len(raw) < 2:
		return Tx{}, fmt.Errorf("%w: empty transaction", ErrMalformed)
	case len(raw)-1 > MaxTxBytes:
		return Tx{}, fmt.Errorf("%w: transaction of %d bytes, limit %d", ErrOversized, len(raw)-1, MaxTxBytes)
	case Kind(raw[0]) > KindSigned:
		return Tx{}, fmt.Errorf("%w: transaction of kind %d", ErrMalformed, raw[0])
	}
	return Tx{Bytes: raw, Digest: sha256.Sum256(raw)}, nil
}

// Kind returns the transaction's kind.
func (t Tx) Kind() Kind { return Kind(t.Bytes[0]) }

// Payload returns what the client sent.
func (t Tx) Payload() []byte { return t.Bytes[1:] }

// Size returns what the transaction counts against [MaxPayloadBytes].
func (t Tx) Size() int { return len(t.Bytes) + txFraming }
