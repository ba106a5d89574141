package wire

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"golang.org/x/time/rate"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// MaxAnnouncedRecords is the most records in a message of the commit topic.
	MaxAnnouncedRecords = 256
	// maxAnnouncementBytes leaves room beside them for the largest certificate.
	maxAnnouncementBytes = 384 << 10
	// MaxTopicControlBytes bounds all of an RPC but its messages' data. Pubsub's
	// default lets one RPC decode into a quarter of a million objects.
	MaxTopicControlBytes = 8 << 10
	// MaxTopicRPCBytes is the size of the largest RPC.
	MaxTopicRPCBytes = maxAnnouncementBytes + 1<<10

	// maxMesh is above gossipsub's 12 because light clients are leaves: one that
	// is turned away has no other mesh to join, and must poll.
	maxMesh = 32
	// maxTopicQueue is the messages that wait for one peer, or for validation.
	maxTopicQueue = 64
	// maxAdvertised is the message IDs in lazy gossip, by peer and second.
	maxAdvertised = 128
	seenTTL       = 30 * time.Second
)

// CommitTopic returns the name of a network's commit topic.
func CommitTopic(network block.Digest) string { return string(Prefix(network)) + "/commit/1" }

// CommitRouter returns the protocol ID of that topic's router.
func CommitRouter(network block.Digest) protocol.ID { return Prefix(network) + "/meshsub/1.1.0" }

// JoinCommitTopic runs a gossipsub router until ctx ends. Messages go to
// validate, one at a time, and nowhere else but on to the mesh. If allow is not
// nil, it can first drop the messages of an RPC, and must not block.
func JoinCommitTopic(
	ctx context.Context, h host.Host, network block.Digest, validate pubsub.ValidatorEx, allow func(from peer.ID, messages int) bool, options ...pubsub.Option,
) (*pubsub.Topic, error) {
	name := CommitTopic(network)
	guard := &guard{NoTracer, allow, map[peer.ID]*rate.Limiter{}}
	params := pubsub.DefaultGossipSubParams()
	params.Dhi = maxMesh
	params.MaxIHaveLength = maxAdvertised
	params.Connectors = 0 // Peer exchange is off: the router dials nobody.
	router, err := pubsub.NewGossipSub(RouterContext(ctx), recordless{h}, append([]pubsub.Option{
		pubsub.WithGossipSubParams(params),
		pubsub.WithGossipSubProtocols([]protocol.ID{CommitRouter(network)}, Features(pubsub.GossipSubID_v11)),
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
		pubsub.WithMaxMessageSize(MaxTopicRPCBytes),
		pubsub.WithMaxControlMessageSize(MaxTopicControlBytes),
		pubsub.WithPeerOutboundQueueSize(maxTopicQueue),
		pubsub.WithValidateQueueSize(maxTopicQueue),
		pubsub.WithValidateWorkers(1),
		pubsub.WithDefaultValidator(validate, pubsub.WithValidatorInline(true)),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(name)),
		pubsub.WithLogger(slog.New(slog.DiscardHandler)),
	}, options...)...)
	if err != nil {
		return nil, err
	}
	topic, err := router.Join(name)
	if err != nil {
		return nil, err
	}
	_, err = topic.Relay()
	return topic, err
}

// DecodeAnnouncement reads a message of the commit topic. It has a record.
func DecodeAnnouncement(raw []byte) (message.RecordRange, error) {
	if len(raw) > maxAnnouncementBytes {
		return message.RecordRange{}, fmt.Errorf("%w: announcement of %d bytes, limit %d", block.ErrOversized, len(raw), maxAnnouncementBytes)
	}
	r, err := message.DecodeRecordRange(raw)
	if err == nil && (len(r.Records) == 0 || len(r.Records) > MaxAnnouncedRecords) {
		return message.RecordRange{}, fmt.Errorf("%w: announcement of %d records", block.ErrMalformed, len(r.Records))
	}
	return r, err
}
