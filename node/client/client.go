package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// maxAnswerBytes bounds an answer, or one commit of a stream. It is far above
// any real one, and memory is taken only as bytes arrive.
const maxAnswerBytes = 1 << 30

// Client is a connection pool to one node. It is safe for concurrent use.
type Client struct {
	// base has no user info, so that no error and no dump of a client shows it.
	base string
	user *url.Userinfo
	// shortened is base without the route in which it ends, if it ends in one.
	// Found is whichever of the two has proved to be the node.
	shortened string
	found     *atomic.Pointer[string]
	http      *http.Client
}

// New returns a client for the node at an address such as 127.0.0.1:7001 or
// https://example.org/node/. A user and a password in it are sent as basic
// authentication, and shown in no error. The address may end in one of the
// node's routes, such as /v1. New does not connect yet.
func New(address string) (*Client, error) {
	u, err := parseAddress(address)
	if err != nil {
		return nil, err
	}
	c := &Client{user: u.User, found: new(atomic.Pointer[string]), http: newHTTPClient()}
	u.User = nil
	c.base = u.String()
	if route := ownRoute.FindString(u.EscapedPath()); route != "" {
		c.shortened = strings.TrimSuffix(c.base, route)
	}
	return c, nil
}

// Close drops the idle connections. The client stays usable.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// send returns a successful response, whose body the caller must close.
func (c *Client) send(ctx context.Context, method, path string, body []byte) (*http.Response, error) {
	root, err := c.root(ctx)
	if err != nil {
		return nil, err
	}
	if method != http.MethodPost {
		return c.exchange(ctx, method, root+path, body)
	}
	// Nothing is sent without a connection, and each one may have carried the request.
	var connections atomic.Int32
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connections.Add(1) }})
	resp, err := c.exchange(ctx, method, root+path, body)
	switch n := connections.Load(); {
	case err == nil || n == 0:
		return resp, err
	case !tookNothing(err):
		return nil, unknownError{err}
	case n > 1 && repeatable(path):
		return nil, afterUnknown(err)
	}
	return nil, err
}

// repeatable reports whether a submission does no harm if it arrives twice.
func repeatable(path string) bool { return strings.Contains(path, "/v1/signed") }

func (c *Client) exchange(ctx context.Context, method, target string, body []byte) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if password, _ := c.user.Password(); c.user != nil {
		req.SetBasicAuth(c.user.Username(), password)
	}
	if method == http.MethodPost {
		req.Header.Set("Content-Type", "application/octet-stream")
	}
	if method == http.MethodPut || repeatable(target) {
		// This is not sent. It has net/http try again if a connection that it had kept breaks.
		req.Header["Idempotency-Key"] = nil
	}
	resp, err := c.http.Do(req)
	if err != nil {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		return nil, explain(req.URL.Host, err)
	}
	if resp.StatusCode/100 != 2 {
		defer resp.Body.Close()
		return nil, readError(resp)
	}
	return resp, nil
}

func call[T any](ctx context.Context, c *Client, method, path string, body []byte) (T, error) {
	resp, err := c.send(ctx, method, path, body) //nolint:bodyclose // decode closes it.
	answer, unread := decode[T](resp, err)
	if err == nil && unread != nil && method == http.MethodPost {
		return answer, unknownError{unread}
	}
	return answer, unread
}

// decode reads and closes the response, unless there is an error in its place.
func decode[T any](resp *http.Response, err error) (T, error) {
	var answer, none T
	if err != nil {
		return none, err
	}
	defer resp.Body.Close()
	// Reading to the end keeps the connection reusable.
	raw, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes))
	if err != nil {
		return none, fmt.Errorf("read the answer of %s: %w", resp.Request.URL.Host, err)
	}
	if json.Unmarshal(raw, &answer) != nil || isBlank(answer) {
		return none, fmt.Errorf("what %s sent is %w: %s", resp.Request.URL.Host, ErrProtocol, checkAddress)
	}
	return answer, nil
}

// isBlank catches the JSON of another server, which decodes with no field set.
// It must not pass for a receipt, or for a node that is ready.
func isBlank(answer any) bool {
	switch a := answer.(type) {
	case Status:
		return a.Network == block.Digest{} && a.PeerID == ""
	case Committee:
		return a.Members == nil
	case Receipt:
		return a.Digest == block.Digest{}
	case TxStatus:
		return a.Status == "" || a.Digest == block.Digest{}
	case readiness:
		return a.Status != "ready"
	}
	return false
}

func get[T any](ctx context.Context, c *Client, path string) (T, error) {
	return call[T](ctx, c, http.MethodGet, path, nil)
}
