package block

import (
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

// Signer holds a validator's private key.
type Signer struct {
	key ed25519.PrivateKey
	id  peer.ID
}

// NewSigner derives a signer from an Ed25519 seed.
func NewSigner(seed [32]byte) *Signer {
	key := ed25519.NewKeyFromSeed(seed[:])
	id, err := PeerID(key[ed25519.SeedSize:])
	if err != nil {
		panic(err) // a derived key has the right length
	}
	return &Signer{key, id}
}

// ID returns the signer's peer ID.
func (s *Signer) ID() peer.ID { return s.id }

// Draft is what an author chooses about a block.
type Draft struct {
	Round       Round
	Timestamp   Timestamp
	Parents     []Ref
	Votes       []Vote
	Txs         []Tx
	Commit      CommitVote
	EpochChange bool
}

// Sign builds a block. It refuses a draft that the committee would refuse.
func (s *Signer) Sign(c *Committee, d Draft) (Verified, error) {
	author, ok := c.Author(s.id)
	if !ok {
		return Verified{}, fmt.Errorf("%s is not in the committee of epoch %d", s.id, c.epoch)
	}
	if d.Round == 0 || d.Round > maxRound {
		return Verified{}, fmt.Errorf("%w: round %d", ErrMalformed, d.Round)
	}
	parents, votes := AppendRefs(make([]byte, 0, RefSize*len(d.Parents)), d.Parents...), appendVotes(nil, d.Votes)
	h := &Header{
		Ref: Ref{Round: d.Round, Author: author}, Network: c.network, Epoch: c.epoch, Timestamp: d.Timestamp,
		TxRoot: txRoot(d.Txs), Commit: d.Commit, EpochChange: d.EpochChange, links: linksDigest(parents, votes),
	}
	b := &Block{Header: h, Parents: d.Parents, Votes: d.Votes, Txs: slices.Clone(d.Txs)}
	if err := c.checkBody(b); err != nil {
		return Verified{}, err
	}
	encoded := h.encode()
	h.Digest = Sum(headerDomain, encoded)
	signature := ed25519.Sign(s.key, h.Digest[:])
	h.signed = slices.Concat(signature, encoded)

	size := len(h.signed) + len(parents) + len(votes) + 4*txFraming
	for _, tx := range b.Txs {
		size += tx.Size()
	}
	raw := appendField(make([]byte, 0, size), fieldHeader, encoded)
	raw = appendField(raw, fieldSignature, signature)
	raw = appendField(raw, fieldParents, parents)
	raw = appendField(raw, fieldVotes, votes)
	for i, tx := range b.Txs {
		raw = appendField(raw, fieldTx, tx.Bytes)
		// Point into the block, so that the client's buffer can be freed.
		b.Txs[i].Bytes = raw[len(raw)-len(tx.Bytes) : len(raw) : len(raw)]
	}
	b.raw = raw
	return Verified{b}, nil
}
