package wallet

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/failover"
)

var pace = failover.Pace{Patience: 2 * time.Second, MaxPatience: 32 * time.Second, Pause: 100 * time.Millisecond, MaxPause: 100 * time.Millisecond}

// Node is what a wallet needs of a [client.Client]. Different nodes may be asked at the same time.
type Node interface {
	Status(ctx context.Context) (client.Status, error)
	Objects(ctx context.Context, owner block.Address) ([]block.Object, error)
	SubmitSigned(ctx context.Context, tx []byte, wait client.Stage) (client.TxStatus, error)
	Transaction(ctx context.Context, digest block.Digest, wait client.Stage) (client.TxStatus, error)
}

// connect learns the network from the first node that answers. If none does,
// it reports the failure of the first, which the user prefers.
func (w *Wallet) connect(ctx context.Context) error {
	w.nodes.Nodes = w.cfg.Nodes
	var first error
	err := w.nodes.Once(ctx, pace.Patience, func(ctx context.Context, node Node) error {
		status, err := node.Status(ctx)
		w.network, first = status.Network, cmp.Or(first, err)
		return err
	})
	if err != nil {
		return cmp.Or(first, err)
	}
	return nil
}

// attempt is a conversation with one node, whose status was read just before.
type attempt func(ctx context.Context, node Node, status client.Status) error

// ask tries the nodes in turn, until one succeeds, there is a verdict, or ctx ends.
func (w *Wallet) ask(ctx context.Context, try attempt) error {
	return w.nodes.Persist(ctx, pace, func(ctx context.Context, node Node) error { return w.askOne(ctx, node, try) })
}

// askOne refuses a node of another network.
func (w *Wallet) askOne(ctx context.Context, node Node, try attempt) error {
	status, err := node.Status(ctx)
	if err != nil {
		return err
	}
	if status.Network != w.network {
		return fmt.Errorf("node %s is of network %s, not %s: give nodes of one network", status.PeerID, status.Network, w.network)
	}
	return try(ctx, node, status)
}
