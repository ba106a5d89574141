package gossip

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"log/slog"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// MaxTopics is the most topics that a node joins on a [Flood].
	MaxTopics = 1024
	// MaxRPCBytes is a block with its topic and envelope.
	MaxRPCBytes = block.MaxBytes + 1<<10
	// MaxSubscriptionBytes holds the topics of the widest window. It bounds all of
	// an RPC but its blocks, and the whole of a stranger's.
	MaxSubscriptionBytes = 160 << 10
	// maxGossipQueue is the RPCs that wait for one peer. Each topic joined or
	// left takes one, so it holds two changes of the widest window.
	maxGossipQueue = 4 * MaxTopics
	// The heartbeat's only work is to release the blocks that we published.
	heartbeat    = 200 * time.Millisecond
	floodSeenTTL = time.Second
)

// newFloodRouter returns gossipsub with no mesh and no lazy gossip. An author sends
// its block to each subscriber and nobody forwards it, so each gets one copy.
func newFloodRouter(ctx context.Context, h *floodHost) (*pubsub.PubSub, error) {
	params := pubsub.DefaultGossipSubParams()
	params.D, params.Dlo, params.Dhi, params.Dout, params.Dscore = 0, 0, 0, 0, 0
	params.Dlazy, params.GossipFactor = 0, 0
	params.HistoryLength, params.HistoryGossip = 1, 0
	params.HeartbeatInterval = heartbeat
	params.Connectors = 0

	// Unlike NewGossipSub, this keeps no connection-manager tag for each topic.
	return pubsub.NewGossipSubWithRouter(routerContext(ctx), h, pubsub.DefaultGossipSubRouter(h),
		pubsub.WithGossipSubParams(params),
		pubsub.WithGossipSubProtocols([]protocol.ID{h.cfg.Protocol}, features(pubsub.GossipSubID_v10)),
		pubsub.WithFloodPublish(true),
		// Joining a topic reads degree zero as "graft everyone", unless filtered.
		pubsub.WithPeerFilter(func(peer.ID, string) bool { return false }),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(newMessageID()),
		pubsub.WithSeenMessagesTTL(floodSeenTTL),
		pubsub.WithMaxMessageSize(MaxRPCBytes),
		pubsub.WithMaxControlMessageSize(MaxSubscriptionBytes),
		pubsub.WithPeerOutboundQueueSize(maxGossipQueue),
		pubsub.WithValidateWorkers(1), // It has no work: see [FloodConfig.Intake].
		pubsub.WithAppSpecificRpcInspector(h.gate.inspect),
		pubsub.WithRawTracer(h.backlog),
		// It would log whole blocks. The metrics count what it drops.
		pubsub.WithLogger(slog.New(slog.DiscardHandler)),
	)
}

// newMessageID returns a 64-bit hash of a message's topic and whole content.
// It runs on pubsub's one loop, where SHA-256 would cap the throughput. The
// key is secret and IDs never leave the node, so a peer cannot aim at a
// collision, and one would only cost a fetch.
func newMessageID() pubsub.MsgIdFunction {
	seed := maphash.MakeSeed()
	return func(m *pb.Message) string {
		parts := [...]uint64{maphash.String(seed, m.GetTopic()), maphash.Bytes(seed, m.GetData())}
		return string(binary.LittleEndian.AppendUint64(nil, maphash.Comparable(seed, parts)))
	}
}
