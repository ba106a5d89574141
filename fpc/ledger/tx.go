package ledger

import (
	"errors"
	"fmt"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	txFormat = 1
	txDomain = "mysticeti/transaction\x00"
)

// ErrMalformed is the error for bytes that are not a ledger transaction.
var ErrMalformed = errors.New("not a ledger transaction")

// Tx is a transaction before it is signed.
type Tx struct {
	Network block.Digest
	// LastEpoch is the last in which it can be executed, at most
	// fpc.MaxEpochsAhead after the current one.
	LastEpoch block.Epoch
	// Sender is set by Sign.
	Sender block.Address
	// Nonce tells apart transactions that are otherwise the same.
	Nonce uint64
	// Coins are the owned inputs.
	Coins []block.Input
	Op    Op
}

// Key signs transactions.
type Key struct{ private ed25519.PrivateKey }

// NewKey derives a key from an Ed25519 seed.
func NewKey(seed [32]byte) Key { return Key{ed25519.NewKeyFromSeed(seed[:])} }

// Address returns the key's address: its public key.
func (k Key) Address() block.Address { return block.Address(k.private[ed25519.SeedSize:]) }

// Signed is a transaction as it is submitted.
type Signed struct {
	// Digest covers exactly the signed bytes: all but the signature.
	Digest block.Digest
	Bytes  []byte
}

// Sign encodes the transaction with key as its sender, and signs its digest.
// Its lists must hold fewer than 65,536 items; nodes accept far fewer.
func (t Tx) Sign(key Key) Signed {
	sender := key.Address()
	body := append(append(make([]byte, 0, 256), txFormat), t.Network[:]...)
	body = append(appendNumber(body, t.LastEpoch), sender[:]...)
	body = appendCount(appendNumber(body, t.Nonce), len(t.Coins))
	for _, in := range t.Coins {
		body = in.AppendTo(body)
	}
	body = t.Op.appendTo(body)
	digest := block.Sum(txDomain, body)
	return Signed{digest, append(body, ed25519.Sign(key.private, digest[:])...)}
}

// Decode reads a signed transaction. It does not check the signature.
func Decode(raw []byte) (Tx, error) {
	if len(raw) < ed25519.SignatureSize {
		return Tx{}, fmt.Errorf("%w: it has only %d bytes", ErrMalformed, len(raw))
	}
	r := &reader{rest: raw[:len(raw)-ed25519.SignatureSize]}
	if format := r.byte(); format != txFormat {
		return Tx{}, fmt.Errorf("%w: its format is %d, not %d", ErrMalformed, format, txFormat)
	}
	t := Tx{Network: block.Digest(r.address()), LastEpoch: block.Epoch(r.number()), Sender: r.address(), Nonce: r.number()}
	t.Coins = make([]block.Input, r.count(32+8))
	for i := range t.Coins {
		t.Coins[i] = block.Input{ID: block.Digest(r.address()), Version: r.number()}
	}
	t.Op = decodeOp(r)
	if t.Op == nil || !r.done() {
		return Tx{}, fmt.Errorf("%w: its operation is unknown, cut short or followed by other bytes", ErrMalformed)
	}
	if _, spends := t.Op.needs(); spends != (len(t.Coins) > 0) {
		return Tx{}, fmt.Errorf("%w: its operation cannot take %d coins", ErrMalformed, len(t.Coins))
	}
	return t, nil
}

// Digest returns the digest of a signed transaction, which Decode must accept.
func Digest(raw []byte) block.Digest {
	return block.Sum(txDomain, raw[:len(raw)-ed25519.SignatureSize])
}
