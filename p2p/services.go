package p2p

import (
	"context"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Services is what a node does for followers and light clients. Its methods are
// called concurrently, and [Network.Close] waits for them.
type Services interface {
	// Announcement judges a message of the commit topic, which has a record and
	// a certificate and is not yet verified. The node's own do not come here.
	Announcement(from peer.ID, r message.RecordRange) Verdict
	// Forwarded takes at most one block's worth of unchecked transactions, each
	// a kind byte and a payload. An error's text is sent back as a refusal.
	Forwarded(from peer.ID, txs [][]byte) error
	// ServeGenesis returns the genesis file.
	ServeGenesis() []byte
	// ServeEpochs returns the last certificate of each epoch that has ended,
	// from one on, and at most [message.MaxEpochs].
	ServeEpochs(from block.Epoch) ([]*block.Certificate, error)
	// ServeRecords returns certified records from an index on, or for 0 just the
	// latest. With none to give, the range is empty but for Earliest.
	ServeRecords(from block.Index) (message.RecordRange, error)
	// ServePart returns a part of a snapshot, of at most 1 MiB, or [ErrUnavailable].
	ServePart(epoch block.Epoch, part uint64) ([]byte, error)
	// ServeProof proves that a transaction is in a commit, or returns
	// [ErrUnavailable]. For index 0 it looks up a signed transaction's commit.
	ServeProof(index block.Index, tx block.Digest) (message.Proof, error)
}

// Verdict is what becomes of a message of the commit topic.
type Verdict int

const (
	// Ignore drops a message that is old, or cannot be verified yet.
	Ignore Verdict = iota
	// Accept relays a verified message.
	Accept
	// Reject drops a provably invalid message, and lowers its sender's score.
	Reject
)

// judge asks the Services about an announcement.
func (n *Network) judge(from peer.ID, r message.RecordRange) gossip.Verdict {
	switch n.cfg.Services.Announcement(from, r) {
	case Accept:
		return gossip.Accept
	case Reject:
		return gossip.Reject
	}
	return gossip.Ignore
}

// ErrUnavailable says that a node does not have what it was asked for.
var ErrUnavailable = wire.ErrUnavailable

// ErrNotTaken says that a peer certainly has none of the transactions forwarded to it.
var ErrNotTaken = wire.ErrNotTaken

func (n *Network) client() wire.Client { return wire.Client{Host: n.host, Network: n.cfg.Network} }

// Forward hands at most one block's worth of transactions to a connected peer.
// After an error other than [ErrNotTaken], the peer may have taken them all the same.
func (n *Network) Forward(ctx context.Context, to peer.ID, txs [][]byte) error {
	return n.client().Forward(ctx, to, txs)
}

// FetchEpochs asks a connected peer for [Services.ServeEpochs]. The answer is not verified.
func (n *Network) FetchEpochs(ctx context.Context, to peer.ID, from block.Epoch) ([]*block.Certificate, error) {
	return n.client().Epochs(ctx, to, from)
}

// FetchPart asks a connected peer for [Services.ServePart]. The answer is not verified.
func (n *Network) FetchPart(ctx context.Context, to peer.ID, epoch block.Epoch, part uint64) ([]byte, error) {
	return n.client().Part(ctx, to, epoch, part)
}
