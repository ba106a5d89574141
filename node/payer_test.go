package node

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// coinValue is the amount of each of a payer's first coins.
const coinValue = 1000

// payer signs transactions for a cluster.
type payer struct {
	ledger.Key
	c     *cluster
	ctx   context.Context
	nonce uint64
}

// newPayer returns a key with coins in the genesis. Call it before the first start.
func (c *cluster) newPayer(seed byte, coins int) *payer {
	ctx, cancel := context.WithTimeout(c.t.Context(), time.Minute)
	c.t.Cleanup(cancel)
	p := &payer{Key: ledger.NewKey([32]byte{0xAA, seed}), c: c, ctx: ctx}
	for range coins {
		c.genesis.Ledger.Accounts = append(c.genesis.Ledger.Accounts, genesis.Account{Address: p.Address(), Amount: coinValue})
	}
	return p
}

// coin returns a coin of the genesis.
func (c *cluster) coin(i int) block.Input {
	return block.Input{ID: fpc.NewObjectID(c.genesis.ID(), i), Version: 1}
}

func (p *payer) tx(op ledger.Op, coins ...block.Input) ledger.Tx {
	p.nonce++
	return ledger.Tx{Network: p.c.genesis.ID(), LastEpoch: fpc.MaxEpochsAhead, Nonce: p.nonce, Coins: coins, Op: op}
}

func (p *payer) sign(op ledger.Op, coins ...block.Input) ledger.Signed {
	return p.tx(op, coins...).Sign(p.Key)
}

// send submits over HTTP, and expects the stage to be reached.
func (p *payer) send(m *member, tx ledger.Signed, wait client.Stage) client.TxStatus {
	p.c.t.Helper()
	status, err := m.client().SubmitSigned(p.ctx, tx.Bytes, wait)
	must(p.c.t, err)
	if status.Digest != tx.Digest || len(status.Outputs) == 0 || wait != client.Executed && !status.Final ||
		status.Final == (status.Status == client.Executed) || wait == client.Checkpointed && status.CommitIndex == 0 {
		p.c.t.Fatalf("waited for %s, and got %+v", wait, status)
	}
	return status
}

func (p *payer) balance(m *member) (sum uint64) {
	p.c.t.Helper()
	objects, err := m.client().Objects(p.ctx, p.Address())
	must(p.c.t, err)
	for _, o := range objects {
		sum += ledger.Value(o)
	}
	return sum
}

func (m *member) client() *client.Client {
	c, err := client.New(m.APIAddress())
	must(m.t, err)
	m.t.Cleanup(c.Close)
	return c
}

// value returns the amount in an object, or the counter's count.
func (m *member) value(id block.Digest) uint64 {
	m.t.Helper()
	o, err := m.client().Object(m.t.Context(), id)
	must(m.t, err)
	return ledger.Value(o)
}

func (m *member) waitForEpoch(epoch block.Epoch) {
	m.t.Helper()
	waittest.Until(m.t, "a later epoch", func() bool { return m.Committee().Epoch >= epoch })
}

func checkCode(t *testing.T, err error, status int, code string) {
	t.Helper()
	if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.StatusCode != status || refusal.Code != code {
		t.Errorf("got %v, want status %d with code %q", err, status, code)
	}
}
