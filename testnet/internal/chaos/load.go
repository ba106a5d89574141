package chaos

import (
	"context"
	crand "crypto/rand"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// Each sender has one transaction in flight, and rests between two.
const (
	sendersPerNode = 2
	payers         = 4
	rest           = 50 * time.Millisecond
	dataBytes      = 512
	// attemptTimeout frees a payer from a node that is paused or cut off.
	attemptTimeout = 2 * time.Second

	drawAmount             = 10_000
	lifetime   block.Epoch = 32
)

// sendData submits to one node until ctx ends.
func (r *run) sendData(ctx context.Context, n node) {
	for wait.For(ctx, rest) == nil {
		data := make([]byte, dataBytes)
		_, _ = crand.Read(data) // never fails
		digest := client.Digest(data)
		r.audit.sending(digest, false)
		if receipt, err := n.SubmitAndWait(ctx, data); err == nil {
			r.audit.acknowledged(digest, n.name, receipt.CommitIndex)
		} else {
			r.audit.abandoned(digest)
		}
	}
}

// payer moves coins between two keys of its own. It signs once for each
// version of a coin, so nothing that it sends conflicts.
type payer struct {
	keys  [2]ledger.Key
	coins []block.Object // all of one owner
}

func newPayer() *payer {
	return &payer{keys: [2]ledger.Key{ledger.NewKey(home.NewSeed()), ledger.NewKey(home.NewSeed())}}
}

// next signs a transaction for the fast path, for consensus, or for both.
func (p *payer) next(network block.Digest, epoch block.Epoch) ledger.Signed {
	tx := ledger.Tx{Network: network, LastEpoch: epoch + lifetime, Nonce: rand.Uint64(), Op: ledger.Draw{Amount: drawAmount}}
	owner, other := p.keys[0], p.keys[1]
	if len(p.coins) == 0 {
		return tx.Sign(owner)
	}
	if p.coins[0].Owner != owner.Address() {
		owner, other = other, owner
	}
	for _, c := range p.coins {
		tx.Coins = append(tx.Coins, c.Input)
	}
	switch choice := rand.N(8); {
	case len(p.coins) > 1:
		tx.Op = ledger.Merge{}
	case choice == 0:
		tx.Op = ledger.Deposit{Amount: 1}
	case choice == 1:
		tx.Op = ledger.Split{Payments: []ledger.Payment{{To: owner.Address(), Amount: 1}}}
	default:
		tx.Op = ledger.Transfer{To: other.Address()}
	}
	return tx.Sign(owner)
}

// pay makes one transaction after another until ctx ends. If an outcome is
// unknown it leaves those coins alone, and draws a new one.
func (r *run) pay(ctx context.Context, p *payer) {
	for wait.For(ctx, rest) == nil {
		outputs := r.settle(ctx, p.next(r.networkID, max(r.first.epoch, r.audit.progress().epoch)))
		p.coins = nil
		for _, o := range outputs {
			if !o.Shared {
				p.coins = append(p.coins, o)
			}
		}
	}
}

// settle sends the same bytes to one node after another, until there is an outcome.
func (r *run) settle(ctx context.Context, tx ledger.Signed) []block.Object {
	r.audit.sending(tx.Digest, true)
	for {
		nodes := r.nodes()
		n := nodes[rand.N(len(nodes))]
		attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
		status, err := n.SubmitSigned(attempt, tx.Bytes, client.Final)
		cancel()
		if err == nil && status.Final {
			r.audit.acknowledged(tx.Digest, n.name, status.CommitIndex)
			return status.Outputs
		}
		// A node that took a snapshot knows that the coin is spent, but not by what.
		if errors.Is(err, client.ErrSpent) || errors.Is(err, client.ErrExpired) || wait.For(ctx, rest) != nil {
			r.audit.abandoned(tx.Digest)
			return nil
		}
	}
}
