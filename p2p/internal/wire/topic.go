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
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

const (
	// MaxAnnouncedRecords is the most records in a message of the commit topic.
	MaxAnnouncedRecords = 256
	// MaxAnnouncementBytes leaves room beside them for the largest certificate.
	MaxAnnouncementBytes = 384 << 10

	// maxMesh is above gossipsub's 12 because light clients are leaves: one that
	// is turned away has no other mesh to join, and must poll.
	maxMesh = 32
	// maxTopicQueue is the messages that wait for one peer, or for validation.
	maxTopicQueue = 64
	seenTTL       = 30 * time.Second
)

// CommitTopic returns the name of a network's commit topic.
func CommitTopic(network block.Digest) string { return string(Prefix(network)) + "/commit" }

// JoinCommitTopic runs a gossipsub router until ctx ends. Messages go to
// validate, one at a time, and nowhere else but on to the mesh.
func JoinCommitTopic(ctx context.Context, h host.Host, network block.Digest, validate pubsub.ValidatorEx, options ...pubsub.Option) (*pubsub.Topic, error) {
	name := CommitTopic(network)
	params := pubsub.DefaultGossipSubParams()
	params.Dhi = maxMesh
	params.Connectors = 0 // Peer exchange is off: the router dials nobody.
	router, err := pubsub.NewGossipSub(ctx, h, append([]pubsub.Option{
		pubsub.WithGossipSubParams(params),
		pubsub.WithGossipSubProtocols([]protocol.ID{Prefix(network) + "/meshsub/1.1.0"}, func(f pubsub.GossipSubFeature, _ protocol.ID) bool {
			return pubsub.GossipSubDefaultFeatures(f, pubsub.GossipSubID_v11)
		}),
		pubsub.WithFloodPublish(false),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(func(m *pb.Message) string {
			id := sha256.Sum256(m.GetData())
			return string(id[:])
		}),
		pubsub.WithSeenMessagesTTL(seenTTL),
		pubsub.WithMaxMessageSize(MaxAnnouncementBytes + 1<<10),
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
	if len(raw) > MaxAnnouncementBytes {
		return message.RecordRange{}, fmt.Errorf("%w: announcement of %d bytes, limit %d", block.ErrOversized, len(raw), MaxAnnouncementBytes)
	}
	r, err := message.DecodeRecordRange(raw)
	if err == nil && (len(r.Records) == 0 || len(r.Records) > MaxAnnouncedRecords) {
		return message.RecordRange{}, fmt.Errorf("%w: announcement of %d records", block.ErrMalformed, len(r.Records))
	}
	return r, err
}
