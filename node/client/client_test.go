package client

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func serve(t *testing.T, handler http.HandlerFunc) (*Client, *httptest.Server) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c, err := New(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c, server
}

func TestAddressesAsPeopleWriteThem(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:7001":             "http://127.0.0.1:7001",
		"\tlocalhost:7001/\r\n":      "http://localhost:7001",
		"[::1]:7001":                 "http://[::1]:7001",
		`"http://localhost:7001/",`:  "http://localhost:7001",
		"HTTPS://node.example/api//": "https://node.example/api",
	} {
		if c, err := New(address); err != nil || c.base != want {
			t.Errorf("%q: got %+v and %v, want %s", address, c, err, want)
		}
	}
	for _, address := range []string{"", "http://", "ftp://host", "host:port", "host?a=1", "/ip4/127.0.0.1/tcp/7000"} {
		if _, err := New(address); err == nil {
			t.Errorf("%q was accepted", address)
		}
	}
}

func TestAnswersOfOtherServers(t *testing.T) {
	c, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/v1/status":
			_, _ = io.WriteString(w, "<html>")
		case "/v1/transactions":
			http.Redirect(w, r, "/v1/status", http.StatusFound)
		default:
			http.Error(w, `{"error":"two\nlines\u001b"}`, http.StatusTeapot)
		}
	})
	if _, err := c.Status(t.Context()); !errors.Is(err, ErrProtocol) {
		t.Errorf("a web page gave %v", err)
	}
	_, err := c.Submit(t.Context(), []byte("a"))
	if refusal, ok := errors.AsType[*Error](err); !ok || refusal.StatusCode != http.StatusFound || refusal.Message == "" {
		t.Errorf("a redirect gave %v", err)
	}
	if err := c.Ready(t.Context()); err == nil || !strings.HasPrefix(err.Error(), "two lines ") {
		t.Errorf("control characters gave %q", err)
	}
}
