package gossip

import (
	"encoding/binary"

	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/encoding/protowire"
)

// The fields of gossipsub's RPC, and of a message in it, for a caller that takes them apart.
const (
	FieldSubscription protowire.Number = 1
	FieldMessage      protowire.Number = 2

	FieldData  protowire.Number = 2
	FieldTopic protowire.Number = 4
)

// IsSubscription reports whether an RPC joins or leaves topics. It takes the start of one, behind its length.
func IsSubscription(rpc []byte) bool {
	const tag = byte(FieldSubscription)<<3 | byte(protowire.BytesType)
	_, n := binary.Uvarint(rpc)
	return n > 0 && n < len(rpc) && rpc[n] == tag
}

// failedForGood repeats the first error of a stream. Pubsub reads on after a failure,
// and would take the body of a message that we have refused for the next message.
type failedForGood struct {
	network.Stream
	err error
}

func (s *failedForGood) Read(p []byte) (size int, _ error) {
	if s.err == nil {
		size, s.err = s.Stream.Read(p)
	}
	return size, s.err
}
