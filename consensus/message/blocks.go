package message

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/pb"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

const (
	// MaxRequestedBlocks is the most blocks that one request names.
	MaxRequestedBlocks = 64
	// MaxBlockRequestBytes is the size of the largest encoded BlockRequest.
	MaxBlockRequestBytes = 4 << 10
)

// BlockRequest asks for blocks. The answer holds those that the peer has.
type BlockRequest struct {
	Epoch  block.Epoch
	Blocks []block.Ref
}

// Encode returns the wire form.
func (r BlockRequest) Encode() []byte {
	return wire.Marshal(&pb.BlockRequest{Epoch: uint64(r.Epoch), Blocks: block.AppendRefs(nil, r.Blocks...)})
}

// DecodeBlockRequest reads what [BlockRequest.Encode] returns.
func DecodeBlockRequest(raw []byte) (BlockRequest, error) {
	var m pb.BlockRequest
	if err := unmarshal("block request", raw, MaxBlockRequestBytes, &m); err != nil {
		return BlockRequest{}, err
	}
	refs, err := block.DecodeRefs(m.Blocks, MaxRequestedBlocks)
	return BlockRequest{block.Epoch(m.Epoch), refs}, err
}
