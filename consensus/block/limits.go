package block

import "errors"

// Limits on a valid block. They are part of the protocol.
const (
	// MaxValidators is the size of the largest committee.
	MaxValidators = 256
	// MaxTxBytes is the size of the largest transaction, without its kind byte.
	MaxTxBytes = 128 << 10
	// MaxTxs is the most transactions that a block holds.
	MaxTxs = 16384
	// MaxPayloadBytes bounds the sum of [Tx.Size] over a block.
	MaxPayloadBytes = 1 << 20
	// MaxVotes is the most vote ranges that a block holds.
	MaxVotes = 2048
	// MaxBytes is the size of the largest encoded block.
	MaxBytes = MaxPayloadBytes + 128<<10

	maxHeaderBytes = 256
	maxRecordBytes = 16 << 10
	// maxRound keeps sums of rounds far from overflow.
	maxRound = 1 << 48
)

// The reasons for which a block or a certificate is refused.
var (
	ErrMalformed    = errors.New("malformed")
	ErrOversized    = errors.New("oversized")
	ErrForged       = errors.New("bad signature")
	ErrOtherNetwork = errors.New("from another network")
	// ErrOtherEpoch is the one reason that does not prove the sender faulty.
	ErrOtherEpoch = errors.New("from another epoch")
	ErrNoQuorum   = errors.New("short of a quorum")
)
