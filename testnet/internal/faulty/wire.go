package faulty

import (
	"encoding/binary"
	"fmt"
	"io"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The kinds of frame that the member sends or reads, as docs/formats.md numbers them.
const (
	kindBlock         byte = 1
	kindStatus        byte = 2
	kindBlockRequest  byte = 3
	kindCommitRequest byte = 4
	kindRequest       byte = 6
	kindRecordRange   byte = 10
	kindTransactions  byte = 13

	frameHeaderBytes = 1 + 4
	// maxMessageBytes bounds a frame or an RPC that the member keeps.
	maxMessageBytes = 4 << 20
)

// names is what all of a network's protocols and topics start with.
type names string

func namesOf(network block.Digest) names { return names("/mysticeti/" + network.String()) }

func (n names) protocol(name string) protocol.ID { return protocol.ID(string(n) + "/" + name) }

func (n names) roundTopic(e block.Epoch, r block.Round) string {
	return fmt.Sprintf("%s/round/%d/%d", n, e, r)
}

func frame(kind byte, body []byte) []byte {
	header := append(make([]byte, 0, frameHeaderBytes+len(body)), kind)
	return append(binary.BigEndian.AppendUint32(header, uint32(len(body))), body...)
}

func readFrame(r io.Reader) (kind byte, body []byte, err error) {
	var header [frameHeaderBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return 0, nil, err
	}
	size := binary.BigEndian.Uint32(header[1:])
	if size > maxMessageBytes {
		return 0, nil, fmt.Errorf("%w: frame of %d bytes", block.ErrOversized, size)
	}
	body = make([]byte, size)
	_, err = io.ReadFull(r, body)
	return header[0], body, err
}

// delimited puts a message's length before it, as gossipsub and the DHT do.
func delimited(m proto.Message) []byte {
	raw, err := proto.MarshalOptions{}.MarshalAppend(binary.AppendUvarint(nil, uint64(proto.Size(m))), m)
	if err != nil {
		panic(err) // the messages are our own
	}
	return raw
}

func publication(topic string, data []byte) []byte {
	return delimited(&pb.RPC{Publish: []*pb.Message{{Topic: &topic, Data: data}}})
}

func subscription(topic string, subscribe bool) *pb.RPC_SubOpts {
	return &pb.RPC_SubOpts{Topicid: &topic, Subscribe: &subscribe}
}
