package forward

import (
	"context"
	"log/slog"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Sender makes the replica's offers.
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
			answer, err := offer(ctx, s.network, f.To, encode(f))
			if err != nil {
				s.log.Debug("a peer did not confirm our transactions", "peer", f.To, "error", err)
			}
			s.post(func(r *replica.Replica, now time.Time) { r.OnAnswer(now, answer) })
		case <-ctx.Done():
			return
		}
	}
}

func encode(f *replica.Forward) [][]byte {
	list := make([][]byte, 0, 1+len(f.Txs))
	if f.Terms != (replica.Terms{}) {
		list = append(list, encodeTerms(f.Terms, maxHops))
	}
	for _, tx := range f.Txs {
		list = append(list, tx.Bytes)
	}
	return list
}
