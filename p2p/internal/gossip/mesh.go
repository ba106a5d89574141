package gossip

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"golang.org/x/time/rate"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	// maxMesh is above gossipsub's 12 because light clients are leaves: one that
	// is turned away has no other mesh to join, and must poll.
	maxMesh = 32
	// maxTopicQueue is the messages that wait for one peer, or for validation.
	maxTopicQueue = 64
	// maxAdvertised is the message IDs in lazy gossip, by peer and second.
	maxAdvertised = 128
	seenTTL       = 30 * time.Second
)

// Verdict is what becomes of a message of a [Mesh].
type Verdict = pubsub.ValidationResult

// Only an accepted message is relayed, and only a rejected one lowers its sender's score.
const (
	Accept = pubsub.ValidationAccept
	Ignore = pubsub.ValidationIgnore
	Reject = pubsub.ValidationReject
)

// MeshConfig describes a [Mesh]. A light client sets only the first two fields.
type MeshConfig struct {
	Network block.Digest
	// Validate takes the messages of others, one at a time.
	Validate func(from peer.ID, data []byte) Verdict
	// Allow can drop the messages of an RPC before that. It must not block.
	Allow func(from peer.ID, messages int) bool
	// Limit wraps each stream that a peer opens.
	Limit func(network.Stream) network.Stream
	// IsMember turns scoring on, and names the peers that it prefers.
	IsMember func(peer.ID) bool
}

// Mesh is a gossipsub router on a network's commit topic.
type Mesh struct{ topic *pubsub.Topic }

// Publish sends a message to the mesh. It waits for the router, but for no peer.
func (m *Mesh) Publish(ctx context.Context, data []byte) error { return m.topic.Publish(ctx, data) }

// JoinMesh runs a router until ctx ends.
func JoinMesh(ctx context.Context, h host.Host, cfg MeshConfig) (*Mesh, error) {
	validate := func(_ context.Context, from peer.ID, m *pubsub.Message) Verdict {
		if from == h.ID() {
			return Accept
		}
		return cfg.Validate(from, m.GetData())
	}
	limited := wire.GuardedHost{Host: h, Guard: func(s network.Stream, serve network.StreamHandler) {
		if cfg.Limit != nil {
			s = cfg.Limit(s)
		}
		serve(&failedForGood{Stream: s})
	}}
	name := wire.CommitTopic(cfg.Network)
	guard := &guard{allow: cfg.Allow, peers: map[peer.ID]*rate.Limiter{}}
	params := pubsub.DefaultGossipSubParams()
	params.Dhi = maxMesh
	params.MaxIHaveLength = maxAdvertised
	params.Connectors = 0 // Peer exchange is off: the router dials nobody.
	options := []pubsub.Option{
		// First, since later options keep the logger that they find, and the default one writes to standard error.
		pubsub.WithLogger(slog.New(slog.DiscardHandler)),
		pubsub.WithGossipSubParams(params),
		pubsub.WithGossipSubProtocols([]protocol.ID{wire.CommitRouter(cfg.Network)}, features(pubsub.GossipSubID_v11)),
		pubsub.WithRawTracer(guard),
		pubsub.WithAppSpecificRpcInspector(guard.inspect),
		pubsub.WithFloodPublish(false),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(func(m *pb.Message) string {
			id := sha256.Sum256(m.GetData())
			return string(id[:])
		}),
		pubsub.WithSeenMessagesTTL(seenTTL),
		pubsub.WithMaxMessageSize(wire.MaxTopicRPCBytes),
		pubsub.WithMaxControlMessageSize(wire.MaxTopicControlBytes),
		pubsub.WithPeerOutboundQueueSize(maxTopicQueue),
		pubsub.WithValidateQueueSize(maxTopicQueue),
		pubsub.WithValidateWorkers(1),
		pubsub.WithDefaultValidator(validate, pubsub.WithValidatorInline(true)),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(name)),
	}
	if cfg.IsMember != nil {
		options = append(options, scoring(name, cfg.IsMember))
	}
	router, err := pubsub.NewGossipSub(routerContext(ctx), recordless{limited}, options...)
	if err != nil {
		return nil, err
	}
	topic, err := router.Join(name)
	if err != nil {
		return nil, err
	}
	_, err = topic.Relay()
	return &Mesh{topic}, err
}

// scoring prefers members, and peers that bring news first. One invalid message
// costs a peer its place in the mesh, and after two it is not heard for minutes.
// Silence costs nothing, since a light client never relays. Nor does sharing an
// IP address, since a whole network may.
func scoring(topic string, isMember func(peer.ID) bool) pubsub.Option {
	const memberScore = 10
	return pubsub.WithPeerScore(&pubsub.PeerScoreParams{
		SkipAtomicValidation: true,
		Topics: map[string]*pubsub.TopicScoreParams{topic: {
			SkipAtomicValidation: true,
			TopicWeight:          1,
			TimeInMeshQuantum:    time.Second, // a divisor, even with no weight

			FirstMessageDeliveriesWeight: 0.1,
			FirstMessageDeliveriesCap:    100,
			FirstMessageDeliveriesDecay:  pubsub.ScoreParameterDecay(time.Minute),

			InvalidMessageDeliveriesWeight: -100, // times the square of their number
			InvalidMessageDeliveriesDecay:  pubsub.ScoreParameterDecay(time.Hour),
		}},
		AppSpecificWeight: 1,
		AppSpecificScore: func(id peer.ID) float64 {
			if isMember(id) {
				return memberScore
			}
			return 0
		},
		BehaviourPenaltyWeight:    -1,
		BehaviourPenaltyThreshold: 10,
		BehaviourPenaltyDecay:     pubsub.ScoreParameterDecay(time.Minute),
		DecayInterval:             pubsub.DefaultDecayInterval,
		DecayToZero:               pubsub.DefaultDecayToZero,
		RetainScore:               10 * time.Minute,
		SeenMsgTTL:                30 * time.Second,
	}, &pubsub.PeerScoreThresholds{GossipThreshold: -10, PublishThreshold: -50, GraylistThreshold: -200, OpportunisticGraftThreshold: 1})
}
