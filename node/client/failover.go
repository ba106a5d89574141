package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/failover"
)

// defaultAttempt outlasts a node's wait for a missing input, so that its verdict arrives.
const defaultAttempt = 15 * time.Second

// Failover submits through whichever of several validators answers.
type Failover struct {
	Clients []*Client
	// Timeout bounds one attempt. The default is 15 s.
	Timeout time.Duration
}

// SubmitSigned is [Client.SubmitSigned] through each validator in turn, always
// with the same bytes. It moves on after a timeout, a dead node, 429 or 503,
// and goes round until ctx ends. The transaction may then still be executed.
func (f Failover) SubmitSigned(ctx context.Context, tx []byte, wait Stage) (TxStatus, error) {
	if len(f.Clients) == 0 {
		return TxStatus{}, errors.New("there is no validator to submit to: give at least one client")
	}
	var status TxStatus
	var last error
	ring, timeout := failover.Ring[*Client]{Nodes: f.Clients}, cmp.Or(f.Timeout, defaultAttempt)
	pace := failover.Pace{Patience: timeout, MaxPatience: timeout, Pause: minBackoff, MaxPause: maxBackoff}
	err := ring.Persist(ctx, pace, func(ctx context.Context, c *Client) error {
		status, last = c.SubmitSigned(ctx, tx, wait)
		if isVerdict(last) {
			return failover.Verdict(last)
		}
		return last
	})
	if err == nil || isVerdict(last) {
		return status, last
	}
	return TxStatus{}, fmt.Errorf("%w: the transaction may still be executed; the last attempt gave: %w", ctx.Err(), cmp.Or(last, err))
}

// isVerdict reports whether an error is about the transaction, not the node.
func isVerdict(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.StatusCode/100 == 4 &&
		refusal.StatusCode != http.StatusTooManyRequests && refusal.StatusCode != http.StatusRequestTimeout
}
