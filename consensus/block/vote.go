package block

import (
	"encoding/binary"
	"fmt"
)

const voteSize = RefSize + 2 + 2

// Vote is a fast-path vote: it accepts the transactions of the target block
// at positions From to To-1. A block's votes are sorted and do not overlap,
// which bounds the work of counting them.
type Vote struct {
	Target   Ref
	From, To uint16
}

func (v Vote) before(next Vote) bool {
	order := v.Target.Compare(next.Target)
	return order < 0 || order == 0 && v.To <= next.From
}

func appendVotes(buf []byte, votes []Vote) []byte {
	for _, v := range votes {
		buf = AppendRefs(buf, v.Target)
		buf = binary.BigEndian.AppendUint16(buf, v.From)
		buf = binary.BigEndian.AppendUint16(buf, v.To)
	}
	return buf
}

func decodeVotes(raw []byte) ([]Vote, error) {
	if len(raw)%voteSize != 0 {
		return nil, fmt.Errorf("%w: votes of %d bytes", ErrMalformed, len(raw))
	}
	if len(raw)/voteSize > MaxVotes {
		return nil, fmt.Errorf("%w: %d votes, limit %d", ErrOversized, len(raw)/voteSize, MaxVotes)
	}
	votes := make([]Vote, len(raw)/voteSize)
	for i := range votes {
		v := raw[i*voteSize:]
		votes[i] = Vote{readRef(v), binary.BigEndian.Uint16(v[RefSize:]), binary.BigEndian.Uint16(v[RefSize+2:])}
	}
	return votes, nil
}
