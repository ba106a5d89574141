package node

import (
	"context"
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// objectsPerRead bounds how long Objects holds one moment of the store.
const objectsPerRead = 1000

var (
	// ErrNoObject is the error for an object that is not in the final state.
	ErrNoObject = tracker.ErrNoObject
	// ErrStopped is the error for a submission or a read once the node has
	// started to stop.
	ErrStopped = api.ErrStopping
)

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
		if objects, after = append(objects, page.Objects...), page.Next; after == (block.Digest{}) {
			return objects, nil
		}
	}
}

// stopped gives callers one error to test for, whichever part has stopped first.
func stopped(err error) error {
	if errors.Is(err, tracker.ErrClosed) {
		return ErrStopped
	}
	return err
}
