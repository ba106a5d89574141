package bench

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
)

const (
	// coinTime is how much of the schedule can be in flight before the coins run out.
	coinTime = 3 * time.Second
	minCoins = 64
	// maxCoins and maxSignedAhead are for all lanes together. The second keeps
	// the signed transfers to about 256 MiB.
	maxCoins       = 1 << 18
	maxSignedAhead = 1 << 20
	// expiryMargin is how many epochs a transfer must have left when it is sent.
	expiryMargin = lifetime / 2
	epochPoll    = 250 * time.Millisecond

	// A request lasts until its transfers are final, so many are in flight.
	transferSenders = 128
	transferTick    = 10 * time.Millisecond
	transferBytes   = 220
)

// transfers is the source of the [Transfer] workload.
type transfers struct {
	node  *client.Client
	tally *tally
	ring  *ring
	// free holds the coins with no transfer in flight, and has room for all.
	free chan *coin
	// signedUntil is the last epoch of the transfers that were signed ahead.
	signedUntil block.Epoch
	epoch       atomic.Uint64
}

// newTransfers funds a lane, and signs ahead so that signing does not compete
// with the nodes for the processor.
func newTransfers(ctx context.Context, node *client.Client, t *tally, status client.Status) (*transfers, error) {
	r := newRing(status.Network)
	n := max(min(t.before(coinTime), t.all.len(), maxCoins/t.lanes), minCoins)
	coins, err := r.fund(ctx, node, int(n))
	if err != nil {
		return nil, err
	}
	s := &transfers{node: node, tally: t, ring: r, free: make(chan *coin, n), signedUntil: status.Epoch + lifetime}
	s.epoch.Store(uint64(status.Epoch))
	for i := range min(t.all.len(), maxSignedAhead/t.lanes) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		c := coins[i%n]
		c.signed = append(c.signed, r.sign(c, len(c.signed), s.signedUntil))
	}
	for _, c := range coins {
		s.free <- c
	}
	return s, nil
}

func (*transfers) pacing() pacing { return pacing{transferSenders, transferBytes, transferTick} }

func (s *transfers) newSender(start time.Time) func(context.Context, span) {
	return func(ctx context.Context, due span) { s.submit(ctx, due, start) }
}

// submit sends as much of a span as there are free coins. The rest stays unsent.
func (s *transfers) submit(ctx context.Context, due span, start time.Time) {
	coins, txs := s.take(int(due.len()))
	if len(coins) == 0 {
		return
	}
	s.tally.await(len(coins))
	defer s.tally.await(-len(coins))
	outcomes, err := s.node.SubmitSignedBatch(ctx, txs, client.Final)
	now := time.Since(start)
	if err != nil {
		s.tally.answered(span{due.from, due.from + int64(len(coins))}, err)
		// After any other error the transfers may have run, so their coins retire.
		if errors.Is(err, client.ErrBusy) {
			for _, c := range coins {
				s.free <- c
			}
		}
		return
	}
	for i, o := range outcomes {
		seq := due.from + int64(i)
		if o.Failed || o.Status == client.Dropped {
			s.tally.answered(span{seq, seq + 1}, fmt.Errorf("a transfer failed or was dropped: %+v", o))
			continue
		}
		s.tally.answered(span{seq, seq + 1}, nil)
		if o.Status == client.Final || o.Status == client.Checkpointed {
			s.tally.finalized(seq, now)
			coins[i].moved()
			s.free <- coins[i]
		}
	}
}

// take returns up to n free coins, and the next transfer of each.
func (s *transfers) take(n int) (coins []*coin, txs [][]byte) {
	epoch := block.Epoch(s.epoch.Load())
	for range n {
		select {
		case c := <-s.free:
			if len(c.signed) == 0 || epoch+expiryMargin > s.signedUntil {
				c.signed = [][]byte{s.ring.sign(c, 0, epoch+lifetime)}
			}
			coins, txs = append(coins, c), append(txs, c.signed[0])
		default:
			return coins, txs
		}
	}
	return coins, txs
}

// watch keeps track of the epoch. A node that does not answer shows in the counts.
func (s *transfers) watch(ctx context.Context, _ time.Time) error {
	for {
		if status, err := s.node.Status(ctx); err == nil {
			s.epoch.Store(uint64(status.Epoch))
		}
		if wait.For(ctx, epochPoll) != nil {
			return ctx.Err()
		}
	}
}
