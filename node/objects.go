package node

import (
	"context"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// objectsPerRead bounds how long Objects holds one moment of the store.
const objectsPerRead = 1000

// Object returns an object of the final state, or [ErrNoObject]. It shows every
// transaction that this node has called final. Its data must not be changed.
func (n *Node) Object(ctx context.Context, id block.Digest) (block.Object, error) {
	object, err := n.tracker.Object(ctx, id)
	return object, stopped(err)
}

// Objects is [Node.Object] for all of an owner's objects, in the order of their
// IDs. Each run of up to 1,000 shows one moment.
func (n *Node) Objects(ctx context.Context, owner block.Address) ([]block.Object, error) {
	var objects []block.Object
	for after := (block.Digest{}); ; {
		page, err := n.tracker.Objects(ctx, owner, after, objectsPerRead)
		if err != nil {
			return nil, stopped(err)
		}
		objects, after = append(objects, page.Objects...), page.Next
		if after == (block.Digest{}) {
			return objects, nil
		}
	}
}
