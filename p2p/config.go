package p2p

import (
	"log/slog"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Config describes a node's place in a network.
type Config struct {
	// Seed is the node's Ed25519 seed.
	Seed [32]byte
	// Network is the network ID, which every protocol and topic carries.
	Network block.Digest
	// Listen holds TCP and QUIC addresses. Without any, the node only dials.
	Listen []multiaddr.Multiaddr
	// Announce, if set, is what peers are told in place of Listen.
	Announce []multiaddr.Multiaddr
	// Bootstrap peers are dialled for ever. One is enough to find the rest.
	Bootstrap []peer.AddrInfo
	// Addresses keeps members' addresses across restarts. It may be nil.
	Addresses datastore.Datastore
	Handler   Handler
	// Services may be nil: the node then serves none, and stays off the commit topic.
	Services Services
	// Metrics and Logger may be nil.
	Metrics prometheus.Registerer
	Logger  *slog.Logger
	// DropGossip is a fault for tests: nothing is published on round topics.
	DropGossip bool
	// Faults prepares connections for [Network.SetFaults].
	Faults bool
}

// Handler takes what peers send and answers what they ask. Its methods are
// called concurrently, and may block briefly to slow a peer down.
// [Network.Close] waits for them.
type Handler interface {
	// Block takes an encoded block, and may keep it. An error means that the
	// block is provably invalid, not that it is early or late.
	Block(from peer.ID, raw []byte, via Path) error
	Status(from peer.ID, s message.Status)
	// Commits takes the answer to [Network.FetchCommits], which is not yet
	// verified. The range is empty after any failure.
	Commits(from peer.ID, r message.CommitRange)
	// Connected reports peers that speak this network's protocols. For each
	// peer it alternates, starting with up.
	Connected(id peer.ID, up bool)
	// ServeBlocks passes the requested blocks that the node has to send, at
	// most [message.MaxRequestedBlocks], and stops if send fails.
	ServeBlocks(req message.BlockRequest, send func(raw []byte) error) error
	// ServeCommits returns certified commits from an index on.
	ServeCommits(from block.Index) (message.CommitRange, error)
}

// FetchWatcher is a [Handler] that also follows the answers to [Network.FetchBlocks].
type FetchWatcher interface {
	// Receiving reports more bytes of a block, or of a range of commits, that is slow
	// to arrive: 32 KiB or more, at most every 10 ms. Its last bytes are not reported.
	Receiving(from peer.ID, bytes int)
	// FetchEnded is called once for each request, on another goroutine, and after
	// the blocks of its answer. The answer may be whole or not, or the request
	// may never have been sent.
	FetchEnded(from peer.ID, req message.BlockRequest)
}

// Path is the way by which a block arrived.
type Path int

const (
	// Gossip is a round topic.
	Gossip Path = iota
	// Push is a stream, on which the block came unasked.
	Push
	// Fetch is the answer to our request.
	Fetch
)

func (p Path) String() string {
	switch p {
	case Gossip:
		return "gossip"
	case Push:
		return "push"
	case Fetch:
		return "fetch"
	}
	return "unknown"
}
