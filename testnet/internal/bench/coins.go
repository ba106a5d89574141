package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	accounts = 64
	// lifetime leaves room for validators that are a few epochs behind ours.
	lifetime    = fpc.MaxEpochsAhead - 4
	fundTimeout = 30 * time.Second
)

// ring is a lane's accounts. Each passes coins to the next.
type ring struct {
	network block.Digest
	keys    [accounts]ledger.Key
}

// coin goes round the ring. A transfer keeps its ID and adds one to its
// version, so its future transfers can be signed now.
type coin struct {
	block.Input
	owner int
	// signed are its next transfers, in order.
	signed [][]byte
}

func newRing(network block.Digest) *ring {
	r := &ring{network: network}
	for i := range r.keys {
		var seed [32]byte
		_, _ = rand.Read(seed[:]) // never fails
		r.keys[i] = ledger.NewKey(seed)
	}
	return r
}

// sign returns the transfer that follows the coin's next few.
func (r *ring) sign(c *coin, skip int, lastEpoch block.Epoch) []byte {
	from := (c.owner + skip) % accounts
	return ledger.Tx{
		Network: r.network, LastEpoch: lastEpoch,
		Coins: []block.Input{{ID: c.ID, Version: c.Version + uint64(skip)}},
		Op:    ledger.Transfer{To: r.keys[(from+1)%accounts].Address()},
	}.Sign(r.keys[from]).Bytes
}

// moved records that the coin's next transfer is final.
func (c *coin) moved() {
	c.Version, c.owner = c.Version+1, (c.owner+1)%accounts
	c.signed = c.signed[min(1, len(c.signed)):]
}

// fund draws on the faucet, and splits that into n coins of 1.
func (r *ring) fund(ctx context.Context, node *client.Client, n int) ([]*coin, error) {
	outputs, err := r.execute(ctx, node, ledger.Draw{Amount: uint64(n)}, nil, 1)
	if err != nil {
		return nil, fmt.Errorf("draw on the faucet: %w", err)
	}
	var coins []*coin
	for rest := outputs[0].Input; len(coins) < n; rest = outputs[len(outputs)-1].Input {
		payments := make([]ledger.Payment, min(n-len(coins), block.MaxOutputs-1))
		for i := range payments {
			payments[i] = ledger.Payment{To: r.keys[i%accounts].Address(), Amount: 1}
		}
		if outputs, err = r.execute(ctx, node, ledger.Split{Payments: payments}, []block.Input{rest}, len(payments)); err != nil {
			return nil, fmt.Errorf("split a coin: %w", err)
		}
		for i := range payments {
			coins = append(coins, &coin{Input: outputs[i].Input, owner: i % accounts})
		}
	}
	return coins, nil
}

// execute returns the outputs of a transaction by the first account, of which
// there must be at least some number.
func (r *ring) execute(ctx context.Context, node *client.Client, op ledger.Op, coins []block.Input, least int) ([]block.Object, error) {
	ctx, cancel := context.WithTimeout(ctx, fundTimeout)
	defer cancel()
	now, err := node.Status(ctx)
	if err != nil {
		return nil, err
	}
	tx := ledger.Tx{Network: r.network, LastEpoch: now.Epoch + lifetime, Coins: coins, Op: op}.Sign(r.keys[0])
	status, err := client.Failover{Clients: []*client.Client{node}}.SubmitSigned(ctx, tx.Bytes, client.Checkpointed)
	switch {
	case err != nil:
		return nil, err
	case status.Failure != "":
		return nil, errors.New(status.Failure)
	case len(status.Outputs) < least:
		return nil, fmt.Errorf("%w: %d outputs, not %d", client.ErrProtocol, len(status.Outputs), least)
	}
	return status.Outputs, nil
}
