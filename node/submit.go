package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

// Submit queues opaque data to be ordered, and returns its digest. The data is
// delivered once, unless the process dies before it is in a block.
func (n *Node) Submit(data []byte) (block.Digest, error) {
	tx, err := block.NewTx(block.KindData, data)
	if err != nil {
		return block.Digest{}, err
	}
	return tx.Digest, n.entrance.SubmitFrom(share.Local, []block.Tx{tx})
}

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
	watch, err := n.tracker.Submit(share.WithClient(ctx, share.Local), wait, []block.Tx{tx})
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

// entrance is the one way into the pool, for clients, the tracker and followers that forward.
type entrance struct {
	pool     *pool.Pool
	accepted prometheus.Counter
	recorder *web.Recorder
}

func (e *entrance) HasRoom(bytes int) bool { return e.pool.HasRoom(bytes) }

func (e *entrance) HasRoomFor(from share.Client, bytes int) bool {
	return e.pool.HasRoomFor(from, bytes)
}

// Submit is SubmitFrom for the node itself and its peers.
func (e *entrance) Submit(txs []block.Tx) error { return e.SubmitFrom(share.Client{}, txs) }

// SubmitFrom takes all of a client's txs or none, and keeps the slice.
func (e *entrance) SubmitFrom(from share.Client, txs []block.Tx) error {
	switch err := e.pool.AddFrom(from, txs); {
	case errors.Is(err, pool.ErrFull):
		return ErrPoolFull
	case err != nil:
		return ErrStopped
	}
	e.count(txs)
	return nil
}

func (e *entrance) count(accepted []block.Tx) {
	e.accepted.Add(float64(len(accepted)))
	e.recorder.Accepted(accepted, time.Now())
}
