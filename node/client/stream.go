package client

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

const (
	minBackoff        = 50 * time.Millisecond
	maxBackoff        = 2 * time.Second
	streamBufferBytes = 64 << 10
)

// StreamOption changes what [Client.Stream] yields.
type StreamOption func(*stream)

// DataPrefix cuts each transaction's data to its first n bytes, at the node.
// With 0 only the digests travel.
func DataPrefix(n int) StreamOption {
	return func(s *stream) { s.query = fmt.Sprintf("&prefix=%d", n) }
}

// ReuseBuffers saves the allocations for each commit. A commit's transactions
// are then valid only until the next commit is asked for.
func ReuseBuffers() StreamOption {
	return func(s *stream) { s.decoder.reuse = true }
}

// Stream yields the commits from index from on, in order, with no gap or
// repeat, and waits for new ones. Once the node has answered, a broken
// connection is made again for as long as ctx lasts.
//
// An error is the last thing yielded: that of ctx, a failure to reach the node
// in the first place, or one that trying again cannot mend, such as [ErrPruned].
func (c *Client) Stream(ctx context.Context, from block.Index, options ...StreamOption) iter.Seq2[Commit, error] {
	return func(yield func(Commit, error) bool) {
		s := &stream{client: c, next: max(from, 1), backoff: minBackoff}
		for _, option := range options {
			option(s)
		}
		for {
			err := s.follow(ctx, yield)
			if err == nil {
				return
			}
			if err = s.pause(ctx, err); err != nil {
				yield(Commit{}, err)
				return
			}
		}
	}
}

type stream struct {
	client  *Client
	query   string
	decoder frameDecoder
	next    block.Index
	reached bool // the node has served this stream at least once
	backoff time.Duration
}

// follow yields what one connection brings. It returns nil only if the
// consumer has had enough.
func (s *stream) follow(ctx context.Context, yield func(Commit, error) bool) error {
	resp, err := s.client.send(ctx, http.MethodGet, fmt.Sprintf("/v1/commits/stream?format=binary&from=%d%s", s.next, s.query), nil)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	if kind := resp.Header.Get("Content-Type"); kind != apiwire.BinaryStreamType {
		return fmt.Errorf("%w: a stream of type %q", ErrProtocol, kind)
	}
	s.reached = true
	body := bufio.NewReaderSize(resp.Body, streamBufferBytes)
	for ctx.Err() == nil {
		commit, err := s.decoder.read(body)
		if err != nil {
			return err
		}
		if commit.Index != s.next {
			return fmt.Errorf("%w: commit %d where %d was due", ErrProtocol, commit.Index, s.next)
		}
		s.next, s.backoff = s.next+1, minBackoff
		if !yield(commit, nil) {
			return nil
		}
	}
	return ctx.Err()
}

// pause waits before the next connection, or returns why there will be none.
func (s *stream) pause(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	pause := s.backoff
	if refusal, ok := errors.AsType[*Error](cause); ok {
		switch refusal.StatusCode {
		case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
			pause = max(pause, refusal.RetryAfter)
		default:
			return cause
		}
	} else if !s.reached || errors.Is(cause, ErrProtocol) {
		return cause
	}
	s.backoff = min(2*s.backoff, maxBackoff)
	_ = wait.For(ctx, pause) // Callers get the error of ctx, and not its cause.
	return ctx.Err()
}
