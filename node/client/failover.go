package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/pause"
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
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		var status TxStatus
		var err error
		for _, c := range f.Clients {
			if status, err = f.attempt(ctx, c, tx, wait); err == nil || isVerdict(err) {
				return status, err
			}
			if ctx.Err() != nil {
				break
			}
		}
		if pause.For(ctx, backoff) != nil {
			return TxStatus{}, fmt.Errorf("%w: the transaction may still be executed; the last attempt gave: %w", ctx.Err(), err)
		}
	}
}

func (f Failover) attempt(ctx context.Context, c *Client, tx []byte, wait Stage) (TxStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(f.Timeout, defaultAttempt))
	defer cancel()
	return c.SubmitSigned(ctx, tx, wait)
}

// isVerdict reports whether an error is about the transaction, not the node.
func isVerdict(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.StatusCode/100 == 4 &&
		refusal.StatusCode != http.StatusTooManyRequests && refusal.StatusCode != http.StatusRequestTimeout
}
