package wire

import (
	"fmt"

	"github.com/libp2p/go-libp2p/core/protocol"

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
)

// CommitTopic returns the name of a network's commit topic.
func CommitTopic(network block.Digest) string { return string(Prefix(network)) + "/commit/1" }

// CommitRouter returns the protocol ID of that topic's router.
func CommitRouter(network block.Digest) protocol.ID { return Prefix(network) + "/meshsub/1.1.0" }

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
