package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

var someDigest = strings.Repeat("ab", 32)

func answering(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func losing(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	panic(http.ErrAbortHandler)
}

var (
	executing = answering(http.StatusOK, fmt.Sprintf(`{"digest":%q,"status":"final","final":true}`, someDigest))
	spent     = answering(http.StatusConflict, `{"error":"spent","code":"spent"}`)
	busy      = answering(http.StatusTooManyRequests, `{"error":"full"}`)
	forbidden = answering(http.StatusForbidden, "<html>")
)

func failOver(t *testing.T, limit time.Duration, handlers ...http.HandlerFunc) (TxStatus, error) {
	var f Failover
	for _, handler := range handlers {
		c, _ := serve(t, handler)
		f.Clients = append(f.Clients, c)
	}
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	return f.SubmitSigned(ctx, []byte("signed"), Final)
}

func requireUnknown(t *testing.T, err error) {
	t.Helper()
	refusal, refused := errors.AsType[*Error](err)
	if !errors.Is(err, ErrUnknown) || refused && refusal.StatusCode < 500 || errors.Is(err, ErrBusy) || errors.Is(err, ErrSpent) {
		t.Errorf("got %v, want an unknown outcome and no refusal", err)
	}
}

func TestNoRefusalOutweighsALostAnswer(t *testing.T) {
	for name, second := range map[string]http.HandlerFunc{
		"proxy 403": forbidden, "proxy 404": answering(404, ""), "proxy 410": answering(410, ""), "proxy 502": answering(502, "<html>"),
		"page": answering(200, "<html>"), "other JSON": answering(200, `{"status":"ok"}`), "host name": answering(403, `{"error":"no"}`),
		"spent": spent, "busy": busy, "other network": answering(400, `{"error":"no","code":"invalid"}`),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if status, err := failOver(t, time.Minute, losing, second, executing); err != nil || !status.Final {
				t.Errorf("the third node was not heard: %v", err)
			}
			_, err := failOver(t, 500*time.Millisecond, losing, second)
			requireUnknown(t, err)
		})
	}
}

func TestRefusalsStandIfNothingWasTaken(t *testing.T) {
	if _, err := failOver(t, time.Minute, forbidden, busy, spent, executing); !errors.Is(err, ErrSpent) || errors.Is(err, ErrUnknown) {
		t.Errorf("a verdict gave %v", err)
	}
	if _, err := failOver(t, time.Minute, forbidden, forbidden); !errors.Is(err, ErrProtocol) || errors.Is(err, ErrUnknown) || errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("two proxies gave %v", err)
	}
	c, server := serve(t, executing)
	server.Close()
	if _, err := c.Submit(t.Context(), []byte("a")); err == nil || errors.Is(err, ErrUnknown) {
		t.Errorf("a closed port gave %v", err)
	}
}

// A node of the first release closes a connection that has been unused for 5 s.
func TestTheClientIsTheFirstToCloseAnIdleConnection(t *testing.T) {
	t.Parallel()
	closed := make(chan struct{})
	server := httptest.NewUnstartedServer(executing)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			close(closed)
		}
	}
	server.Start()
	defer server.Close()
	if _, err := mustNew(t, server.URL).Submit(t.Context(), []byte("a")); err != nil {
		t.Fatal(err)
	}
	select {
	case <-closed:
	case <-time.After(20 * time.Second):
		t.Error("the connection is still open")
	}
	if idleTimeout > 5*time.Second/2 {
		t.Errorf("%s leaves no margin", idleTimeout)
	}
}

// inTurn answers each request with the next handler.
func inTurn(handlers ...http.HandlerFunc) http.HandlerFunc {
	var served atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) { handlers[served.Add(1)-1](w, r) }
}

func TestARefusalAfterAWaitIsNoVerdict(t *testing.T) {
	t.Parallel()
	c, _ := serve(t, inTurn(func(w http.ResponseWriter, r *http.Request) {
		_ = wait.For(r.Context(), shortestWait)
		w.WriteHeader(http.StatusGatewayTimeout)
	}, spent))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	_, err := c.SubmitSigned(ctx, []byte("a"), Final)
	requireUnknown(t, err)
}

func TestOnlySignedBytesAreSentAgainOverANewConnection(t *testing.T) {
	c, _ := serve(t, inTurn(executing, losing, executing, losing, busy, losing, executing))
	for range 2 {
		if _, err := c.SubmitSigned(t.Context(), []byte("a"), Final); err != nil {
			t.Fatal(err)
		}
	}
	_, err := c.SubmitSigned(t.Context(), []byte("a"), Final)
	requireUnknown(t, err)
	_, err = c.Submit(t.Context(), []byte("a"))
	requireUnknown(t, err)
}
