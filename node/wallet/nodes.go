package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/pause"
)

const (
	// A node gets firstPatience to answer, and twice as long in each later pass.
	firstPatience = 2 * time.Second
	maxPatience   = 32 * time.Second
	retryPause    = 100 * time.Millisecond
)

// Node is what a wallet needs of a [client.Client].
type Node interface {
	Status(ctx context.Context) (client.Status, error)
	Objects(ctx context.Context, owner block.Address) ([]block.Object, error)
	SubmitSigned(ctx context.Context, tx []byte, wait client.Stage) (client.TxStatus, error)
	Transaction(ctx context.Context, digest block.Digest, wait client.Stage) (client.TxStatus, error)
}

// verdict is an error that another attempt would not change.
type verdict struct{ error }

func (v verdict) Unwrap() error { return v.error }

// connect learns the network from the first node that answers.
func (w *Wallet) connect(ctx context.Context) error {
	var failure error
	for i, node := range w.cfg.Nodes {
		attempt, cancel := ctx, func() {}
		if i < len(w.cfg.Nodes)-1 {
			attempt, cancel = context.WithTimeout(ctx, firstPatience)
		}
		status, err := node.Status(attempt)
		cancel()
		if err == nil {
			w.network, w.current = status.Network, i
			return nil
		}
		failure = cmp.Or(failure, err)
	}
	return cmp.Or(failure, errors.New("no node to ask: give at least one API address"))
}

// attempt is a conversation with one node, whose status was read just before.
type attempt func(ctx context.Context, node Node, status client.Status) error

// ask tries the nodes in turn, until one succeeds, there is a verdict, or ctx ends.
func (w *Wallet) ask(ctx context.Context, try attempt) error {
	var failure error
	for patience := firstPatience; ; patience = min(2*patience, maxPatience) {
		for range w.cfg.Nodes {
			err := w.askCurrent(ctx, patience, try)
			if _, settled := errors.AsType[verdict](err); err == nil || settled {
				return err
			}
			if ctx.Err() != nil {
				break
			}
			failure, w.current = err, (w.current+1)%len(w.cfg.Nodes)
		}
		if err := pause.For(ctx, retryPause); err != nil {
			if failure == nil || errors.Is(failure, err) {
				return err
			}
			return fmt.Errorf("%w, after: %w", err, failure)
		}
	}
}

func (w *Wallet) askCurrent(ctx context.Context, patience time.Duration, try attempt) error {
	// Retries that fail fast must not buy a hanging node all the time there is.
	if deadline, ok := ctx.Deadline(); ok && len(w.cfg.Nodes) > 1 {
		patience = min(patience, max(time.Until(deadline)/2, firstPatience))
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	node := w.cfg.Nodes[w.current]
	status, err := node.Status(ctx)
	if err != nil {
		return err
	}
	if status.Network != w.network {
		return fmt.Errorf("node %s is of network %s, not %s: give nodes of one network", status.PeerID, status.Network, w.network)
	}
	return try(ctx, node, status)
}
