package client

import (
	"bytes"
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

// Object returns an object in the node's final state, or [ErrNotFound].
func (c *Client) Object(ctx context.Context, id block.Digest) (block.Object, error) {
	return get[block.Object](ctx, c, "/v1/objects/"+id.String())
}

// Objects returns all of an owner's objects in the node's final state, in the
// order of their IDs. Each page of up to 1,000 shows one moment.
func (c *Client) Objects(ctx context.Context, owner block.Address) ([]block.Object, error) {
	objects := []block.Object{}
	for after := (block.Digest{}); ; {
		page, err := get[apiwire.ObjectPage](ctx, c, fmt.Sprintf("/v1/objects?owner=%s&after=%s&limit=1000", owner, after))
		if err != nil {
			return nil, err
		}
		objects = append(objects, page.Objects...)
		if page.Next == (block.Digest{}) {
			return objects, nil
		}
		if bytes.Compare(page.Next[:], after[:]) <= 0 {
			return nil, fmt.Errorf("%w: pages of objects that do not advance", ErrProtocol)
		}
		after = page.Next
	}
}
