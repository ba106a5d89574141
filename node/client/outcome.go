package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
)

const (
	// shortestWait tells a wait that ran out from an answer that came at once.
	shortestWait = time.Second
	// awaitPause is the time between two questions about one transaction.
	awaitPause = 250 * time.Millisecond
)

// ranOut reports whether a node, or a proxy before it, has ended a wait that the
// caller wants to go on with. A caller with no deadline gets the node's own.
func ranOut(ctx context.Context, since time.Time, err error) bool {
	_, hasDeadline := ctx.Deadline()
	refusal, refused := errors.AsType[*Error](err)
	return hasDeadline && refused && time.Since(since) >= shortestWait &&
		(refusal.StatusCode == http.StatusGatewayTimeout || refusal.Code == CodeNotFound)
}

// outwait repeats a request that is safe to repeat, for as long as its wait runs out.
// If a repeat fails, the earlier answer stands: a refusal would hide that the first was accepted.
func outwait[T any](ctx context.Context, c *Client, method, path string, body []byte) (T, error) {
	since := time.Now()
	answer, err := call[T](ctx, c, method, path, body)
	for first := err; ranOut(ctx, since, err); {
		since = time.Now()
		answer, err = call[T](ctx, c, method, path, body)
		if refusal, refused := errors.AsType[*Error](err); err != nil && (!refused || refusal.Code == "") && !ranOut(ctx, since, err) {
			return answer, atDeadline(ctx, first)
		}
		if method == http.MethodPost && tookNothing(err) {
			return answer, afterUnknown(err)
		}
	}
	return answer, err
}

// atDeadline adds the end of ctx, if it has ended, to the node's last word.
func atDeadline(ctx context.Context, last error) error {
	if ctx.Err() == nil {
		return last
	}
	return fmt.Errorf("%w: %w", ctx.Err(), last)
}

// AwaitCommit returns once a commit after a given one holds the data with a digest.
// It sends nothing, so it is how to learn the outcome after a lost answer. For after,
// give the node's commit index from before the submission, or 0 if equal data was
// never sent before. It outlasts a restart of the node, and fails only when ctx ends.
func (c *Client) AwaitCommit(ctx context.Context, digest block.Digest, after block.Index) (Receipt, error) {
	for {
		status, err := get[TxStatus](ctx, c, "/v1/transactions/"+digest.String()+Final.query())
		if err == nil && status.CommitIndex > after {
			return Receipt{Digest: digest, CommitIndex: status.CommitIndex}, nil
		}
		if err := wait.For(ctx, awaitPause); err != nil {
			return Receipt{}, fmt.Errorf("transaction %s was not seen committed, and may still commit (%w)", digest, err)
		}
	}
}
