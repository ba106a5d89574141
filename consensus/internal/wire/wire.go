package wire

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// Marshal encodes one of our messages. That cannot fail, as none has a
// required field or a string.
func Marshal(m proto.Message) []byte {
	raw, err := proto.MarshalOptions{Deterministic: true}.Marshal(m)
	if err != nil {
		panic(err)
	}
	return raw
}

// MoreFieldsThan reports whether a message has more than limit fields. Asking
// first keeps millions of empty fields from becoming as many allocations.
func MoreFieldsThan(raw []byte, limit int) bool {
	for ; len(raw) > 0; limit-- {
		_, _, n := protowire.ConsumeField(raw)
		if n < 0 {
			return false // the decoder names the fault
		}
		if limit == 0 {
			return true
		}
		raw = raw[n:]
	}
	return false
}
