package client

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait"
)

func TestAWaitOutlastsTheNodesOwn(t *testing.T) {
	data := []byte("x")
	for name, c := range map[string]struct {
		call func(context.Context, *Client) error
		want []string
	}{
		"data": {want: []string{"POST", "GET"}, call: func(ctx context.Context, c *Client) error {
			_, err := c.SubmitAndWait(ctx, data)
			return err
		}},
		"signed": {want: []string{"POST", "POST"}, call: func(ctx context.Context, c *Client) error {
			_, err := c.SubmitSigned(ctx, data, Final)
			return err
		}},
		"by digest": {want: []string{"GET", "GET"}, call: func(ctx context.Context, c *Client) error {
			_, err := c.Transaction(ctx, Digest(data), Final)
			return err
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var mu sync.Mutex
			var methods []string
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				mu.Lock()
				defer mu.Unlock()
				methods = append(methods, r.Method)
				if len(methods) == 1 && wait.For(r.Context(), shortestWait) == nil {
					w.WriteHeader(http.StatusGatewayTimeout)
				}
				_, _ = fmt.Fprintf(w, `{"error":"not yet","digest":"%s","status":"final","commit_index":7}`, Digest(data))
			}))
			defer server.Close()
			node, err := New(server.URL)
			if err != nil {
				t.Fatal(err)
			}
			defer node.Close()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			err = c.call(ctx, node)
			mu.Lock()
			defer mu.Unlock()
			if err != nil || !slices.Equal(methods, c.want) {
				t.Errorf("got %v after %v, want success after %v", err, methods, c.want)
			}
		})
	}
}
