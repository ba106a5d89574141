package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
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
// with the same bytes. It moves on after any failure but a node's verdict on the
// transaction, and goes round until ctx ends or every address has turned it away.
//
// Once an attempt has had an unknown outcome, a verdict is only one node's view.
// The others are then asked too, and any error matches [ErrUnknown] and no refusal.
func (f Failover) SubmitSigned(ctx context.Context, tx []byte, wait Stage) (TxStatus, error) {
	if len(f.Clients) == 0 {
		return TxStatus{}, errors.New("there is no validator to submit to: give at least one client")
	}
	var status TxStatus
	tried := attempts{clients: f.Clients, latest: map[*Client]error{}}
	ring, timeout := failover.Ring[*Client]{Nodes: f.Clients}, cmp.Or(f.Timeout, defaultAttempt)
	pace := failover.Pace{Patience: timeout, MaxPatience: timeout, Pause: minBackoff, MaxPause: maxBackoff}
	err := ring.Persist(ctx, pace, func(ctx context.Context, c *Client) (err error) {
		status, err = c.SubmitSigned(ctx, tx, wait)
		if err == nil {
			return nil
		}
		tried.add(c, err)
		if tried.over {
			return failover.Verdict(err)
		}
		return err
	})
	if err == nil {
		return status, nil
	}
	last := cmp.Or(tried.last, err)
	if tried.unknown && !errors.Is(last, ErrUnknown) {
		last = afterUnknown(last)
	}
	if tried.over {
		return TxStatus{}, last
	}
	return TxStatus{}, fmt.Errorf("%w: the transaction may still be executed; the last attempt gave: %w", ctx.Err(), last)
}

// attempts is the failures of one submission so far.
type attempts struct {
	clients []*Client
	latest  map[*Client]error
	last    error
	// unknown is set if any attempt may have been taken, and over if no more are of use.
	unknown, over bool
}

func (a *attempts) add(c *Client, err error) {
	// A node's second verdict comes after every other node has had a turn.
	decided := isVerdict(err) && (!a.unknown || isVerdict(a.latest[c]))
	a.latest[c], a.last = err, err
	a.unknown = a.unknown || errors.Is(err, ErrUnknown)
	a.over = decided || !slices.ContainsFunc(a.clients, func(c *Client) bool { return !isLasting(a.latest[c]) })
}

// isVerdict reports whether an error is a node's, and about the transaction. A
// node's 403 or 404 is about the address by which it was called.
func isVerdict(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	verdicts := []int{http.StatusBadRequest, http.StatusConflict, http.StatusGone, http.StatusRequestEntityTooLarge}
	return ok && !refusal.Foreign && slices.Contains(verdicts, refusal.StatusCode)
}

// isLasting reports whether the same address would turn the same request away again.
func isLasting(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && tookNothing(err) && refusal.StatusCode != http.StatusTooManyRequests && refusal.StatusCode != http.StatusRequestTimeout
}
