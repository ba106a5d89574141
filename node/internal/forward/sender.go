package forward

import (
	"context"
	"log/slog"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// A peer gets forwardTimeout to take transactions, and a second more for each
// slowestForward bytes: if we gave up on a slow link, they might be delivered twice.
const (
	forwardTimeout = 10 * time.Second
	slowestForward = 32 << 10
)

// Network sends transactions to a peer, and waits for its answer.
type Network interface {
	Forward(ctx context.Context, to peer.ID, txs [][]byte) error
}

// Sender hands a follower's transactions on.
type Sender struct {
	network Network
	post    func(driver.Event)
	log     *slog.Logger
	offers  chan *replica.Forward
}

// NewSender returns a sender that posts the outcome of each offer to the core.
func NewSender(network Network, post func(driver.Event), log *slog.Logger) *Sender {
	return &Sender{network: network, post: post, log: log, offers: make(chan *replica.Forward, 1)}
}

// Observe takes a step that has been stored. It never waits: the replica makes
// an offer only once the last has been answered, so there is room.
func (s *Sender) Observe(out *replica.Effects) {
	if out.Forward != nil {
		s.offers <- out.Forward
	}
}

// Run makes the offers until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	for {
		select {
		case f := <-s.offers:
			err := s.offer(ctx, f)
			if err != nil {
				s.log.Debug("a peer did not take our transactions", "peer", f.To, "error", err)
			}
			s.post(func(r *replica.Replica, now time.Time) { r.OnForwarded(now, err == nil) })
		case <-ctx.Done():
			return
		}
	}
}

func (s *Sender) offer(ctx context.Context, f *replica.Forward) error {
	txs, bytes := make([][]byte, len(f.Txs)), 0
	for i, tx := range f.Txs {
		txs[i], bytes = tx.Bytes, bytes+tx.Size()
	}
	ctx, cancel := context.WithTimeout(ctx, forwardTimeout+time.Duration(bytes/slowestForward)*time.Second)
	defer cancel()
	return s.network.Forward(ctx, f.To, txs)
}
