package client

import (
	"bytes"
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// ObjectPage is a run of one owner's objects, in the order of their IDs.
type ObjectPage struct {
	Objects []block.Object `json:"objects"`
	// Next is set if there are more: ask for those after it.
	Next block.Digest `json:"next,omitzero"`
}

// Object returns an object in the node's final state, or [ErrNotFound].
func (c *Client) Object(ctx context.Context, id block.Digest) (block.Object, error) {
	return get[block.Object](ctx, c, "/v1/objects/"+id.String())
}

// Objects returns all of an owner's objects in the node's final state, in the
// order of their IDs. Each page of up to 1,000 shows one moment.
func (c *Client) Objects(ctx context.Context, owner block.Address) ([]block.Object, error) {
	objects := []block.Object{}
	for after := (block.Digest{}); ; {
		page, err := get[ObjectPage](ctx, c, fmt.Sprintf("/v1/objects?owner=%s&after=%s&limit=1000", owner, after))
		if err != nil {
			return nil, err
		}
		if objects = append(objects, page.Objects...); page.Next == (block.Digest{}) {
			return objects, nil
		}
		if bytes.Compare(page.Next[:], after[:]) <= 0 {
			return nil, fmt.Errorf("%w: pages of objects that do not advance", ErrProtocol)
		}
		after = page.Next
	}
}
