package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	// maxAnswerBytes bounds an answer, or one commit of a stream. It is far
	// above any real one, and memory is taken only as bytes arrive.
	maxAnswerBytes = 1 << 30
	// answerTimeout outlasts the longest time that a node holds back an answer.
	answerTimeout = time.Minute
	dialTimeout   = 10 * time.Second
	// idleTimeout is below the node's, so that a submission is not written to
	// a connection that the node is closing.
	idleTimeout  = 30 * time.Second
	maxIdleConns = 64
)

// Client is a connection pool to one node. It is safe for concurrent use.
type Client struct {
	base string
	http *http.Client
}

// New returns a client for the node at an address such as 127.0.0.1:7001 or
// https://example.org/node/. It does not connect yet.
func New(address string) (*Client, error) {
	text := textfile.Bare(address)
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(text, "?#") {
		return nil, fmt.Errorf("%q is not an API address: write it as HOST:PORT or http://HOST:PORT", address)
	}
	return &Client{
		base: strings.TrimRight(u.String(), "/"),
		http: &http.Client{
			Transport: &http.Transport{
				Proxy:                 http.ProxyFromEnvironment,
				DialContext:           (&net.Dialer{Timeout: dialTimeout}).DialContext,
				TLSHandshakeTimeout:   dialTimeout,
				ResponseHeaderTimeout: answerTimeout,
				IdleConnTimeout:       idleTimeout,
				MaxIdleConnsPerHost:   maxIdleConns,
				DisableCompression:    true,
			},
			// Following a redirect would turn a POST into a GET, and lose the data.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}, nil
}

// Close drops the idle connections. The client stays usable.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// send returns a successful response, whose body the caller must close.
func (c *Client) send(ctx context.Context, method, path string, body []byte) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if method == http.MethodPost {
		req.Header.Set("Content-Type", "application/octet-stream")
	}
	resp, err := c.http.Do(req)
	if err != nil {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		return nil, fmt.Errorf("no answer from %s (check that a node serves its API there): %w", req.URL.Host, err)
	}
	if resp.StatusCode/100 != 2 {
		defer resp.Body.Close()
		return nil, readError(resp)
	}
	return resp, nil
}

func call[T any](ctx context.Context, c *Client, method, path string, body []byte) (T, error) {
	var answer, none T
	resp, err := c.send(ctx, method, path, body)
	if err != nil {
		return none, err
	}
	defer resp.Body.Close()
	// Reading to the end keeps the connection reusable.
	raw, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes))
	if err != nil {
		return none, fmt.Errorf("read the answer of %s: %w", resp.Request.URL.Host, err)
	}
	if err := json.Unmarshal(raw, &answer); err != nil {
		return none, fmt.Errorf("%s: %w: %w", resp.Request.URL.Host, ErrProtocol, err)
	}
	return answer, nil
}

func get[T any](ctx context.Context, c *Client, path string) (T, error) {
	return call[T](ctx, c, http.MethodGet, path, nil)
}
