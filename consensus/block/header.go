package block

import (
	"fmt"
	"slices"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

const (
	headerDomain = "mysticeti/block\x00"
	linksDomain  = "mysticeti/links\x00"
)

// zip215 makes single and batch verification accept the same signatures.
var zip215 = &ed25519.Options{Verify: ed25519.VerifyOptionsZIP_215}

// CommitVote names the latest commit that a block's author had made. Through
// the hash chain it also votes for every earlier commit of the epoch.
type CommitVote struct {
	Index  Index
	Digest Digest
}

// Header is the signed part of a block. It commits to the rest, so it can be
// checked without the body. It shares no memory with the body.
type Header struct {
	Ref
	Network   Digest
	Epoch     Epoch
	Timestamp Timestamp
	// TxRoot is the Merkle root over the digests of the block's transactions.
	TxRoot Digest
	Commit CommitVote
	// EpochChange is the epoch-change bit: the author has stopped voting.
	EpochChange bool

	links  Digest // binds parents and votes
	signed []byte // the signature, then the encoded header
}

// Bytes returns the signature followed by the header that it signs.
func (h *Header) Bytes() []byte { return h.signed }

// DecodeHeader reads what [Header.Bytes] returns. It checks no signature.
func DecodeHeader(raw []byte) (*Header, error) {
	if len(raw) < ed25519.SignatureSize {
		return nil, fmt.Errorf("%w: signed header of %d bytes", ErrMalformed, len(raw))
	}
	return decodeHeader(raw[ed25519.SignatureSize:], raw[:ed25519.SignatureSize])
}

func decodeHeader(encoded, signature []byte) (*Header, error) {
	if len(encoded) > maxHeaderBytes {
		return nil, fmt.Errorf("%w: header of %d bytes, limit %d", ErrOversized, len(encoded), maxHeaderBytes)
	}
	var m pb.Header
	if err := proto.Unmarshal(encoded, &m); err != nil {
		return nil, fmt.Errorf("%w: header: %w", ErrMalformed, err)
	}
	var digests digestReader
	h := &Header{
		Ref:         Ref{Round(m.Round), Author(m.Author), Sum(headerDomain, encoded)},
		Network:     digests.read(m.Network),
		Epoch:       Epoch(m.Epoch),
		Timestamp:   Timestamp(m.TimestampMs),
		TxRoot:      digests.read(m.TransactionsRoot),
		Commit:      CommitVote{Index(m.CommitIndex), digests.read(m.CommitDigest)},
		EpochChange: m.EpochChange,
		links:       digests.read(m.LinksDigest),
		signed:      slices.Concat(signature, encoded),
	}
	if digests.bad || len(signature) != ed25519.SignatureSize || m.Author >= MaxValidators || m.Round == 0 || m.Round > maxRound {
		return nil, fmt.Errorf("%w: a header field is out of range", ErrMalformed)
	}
	return h, nil
}

func (h *Header) encode() []byte {
	return wire.Marshal(&pb.Header{
		Network: h.Network[:], Epoch: uint64(h.Epoch), Round: uint64(h.Round), Author: uint32(h.Author),
		TimestampMs: uint64(h.Timestamp), LinksDigest: h.links[:], TransactionsRoot: h.TxRoot[:],
		CommitIndex: uint64(h.Commit.Index), CommitDigest: h.Commit.Digest[:], EpochChange: h.EpochChange,
	})
}

// VerifyHeader checks that a member of this committee signed the header.
func (c *Committee) VerifyHeader(h *Header) error {
	if err := c.checkOrigin(h); err != nil {
		return err
	}
	if !ed25519.VerifyExpandedWithOptions(c.keys[h.Author], h.Digest[:], h.signed[:ed25519.SignatureSize], zip215) {
		return fmt.Errorf("%w on block %s", ErrForged, h.Ref)
	}
	return nil
}

func (c *Committee) checkOrigin(h *Header) error {
	switch {
	case h.Network != c.network:
		return fmt.Errorf("%w: %s, and ours is %s", ErrOtherNetwork, h.Network, c.network)
	case h.Epoch != c.epoch:
		return fmt.Errorf("%w: %d, and ours is %d", ErrOtherEpoch, h.Epoch, c.epoch)
	case int(h.Author) >= c.Size():
		return fmt.Errorf("%w: author %d in a committee of %d", ErrMalformed, h.Author, c.Size())
	}
	return nil
}
