package wire

import (
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// NextField reads a protobuf field, whose size is negative if it is malformed.
// One that is not length-delimited gets the number 0.
func NextField(raw []byte) (number protowire.Number, value []byte, size int) {
	number, kind, tag := protowire.ConsumeTag(raw)
	if tag < 0 || kind == protowire.StartGroupType { // Groups nest, and gossipsub has none.
		return 0, nil, -1
	}
	if kind == protowire.BytesType {
		value, size = protowire.ConsumeBytes(raw[tag:])
	} else {
		number, size = 0, protowire.ConsumeFieldValue(number, kind, raw[tag:])
	}
	if size < 0 {
		return 0, nil, size
	}
	return number, value[:len(value):len(value)], tag + size
}

// BlockNameBytes is the start of an encoded block that holds its whole header.
const BlockNameBytes = 320

// RefOf reads just the header of an encoded block, which is its first field. The
// second is the signature.
func RefOf(raw []byte) (block.Ref, bool) {
	_, header, size := NextField(raw)
	if size < 0 || size > BlockNameBytes {
		return block.Ref{}, false
	}
	_, signature, _ := NextField(raw[size:])
	h, err := block.DecodeHeader(slices.Concat(signature[:min(len(signature), BlockNameBytes)], header))
	if err != nil {
		return block.Ref{}, false
	}
	return h.Ref, true
}
