package node

import (
	"context"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// ErrInvalid is a malformed or forged transaction, or one for another network.
var ErrInvalid = tracker.ErrInvalid

// SubmitSigned hands over a signed transaction, and returns once it has reached
// a stage, or at once if wait is "". The same bytes run at most once, however
// often they are submitted. If the node drops the transaction, the error is the
// reason, such as fpc.ErrConflict, or client.ErrPruned if it ran and its result
// is gone. One that runs and fails is no error: see the status's Failure. The
// data of its outputs is shared, and must not be changed.
func (n *Node) SubmitSigned(ctx context.Context, signed []byte, wait client.Stage) (client.TxStatus, error) {
	switch wait {
	case "", client.Pending, client.Executed, client.Final, client.Checkpointed:
	default:
		return client.TxStatus{}, fmt.Errorf("cannot wait for %.40q: use executed, final or checkpointed", wait)
	}
	tx, err := block.NewTx(block.KindSigned, signed)
	if err != nil {
		return client.TxStatus{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	watch, err := n.tracker.Submit(ctx, wait, []block.Tx{tx})
	if err != nil {
		return client.TxStatus{}, stopped(err)
	}
	defer watch.Close()
	states, err := watch.Wait(ctx)
	if states[0].Stage == client.Dropped {
		err = states[0].Err
	}
	return states[0].Status(), stopped(err)
}

// Committee describes the current epoch, as GET /v1/committee does.
func (n *Node) Committee() client.Committee {
	view := n.view.Load()
	c := view.Committee
	return client.Committee{Epoch: c.Epoch(), Members: c.Members(), Quorum: c.Quorum(), Closing: view.Closing}
}
