package message

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/internal/wire"
)

// spareFields is how many fields a full list can have beside its entries. It
// leaves room for those of later versions, which are ignored.
const spareFields = 16

func unmarshal(name string, raw []byte, limit int, m proto.Message) error {
	if len(raw) > limit {
		return fmt.Errorf("%w: %s of %d bytes, limit %d", block.ErrOversized, name, len(raw), limit)
	}
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(raw, m); err != nil {
		return fmt.Errorf("%w: %s: %w", block.ErrMalformed, name, err)
	}
	return nil
}

// unmarshalList also bounds the entries of list, which is a field of m. Far too
// many are refused before any is allocated.
func unmarshalList(name string, raw []byte, limit int, m proto.Message, list *[][]byte, entries int) error {
	if !wire.MoreFieldsThan(raw, entries+spareFields) {
		if err := unmarshal(name, raw, limit, m); err != nil || len(*list) <= entries {
			return err
		}
	}
	return fmt.Errorf("%w: %s of more than %d entries", block.ErrOversized, name, entries)
}
