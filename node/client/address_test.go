package client

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
)

func mustNew(t *testing.T, address string) *Client {
	t.Helper()
	c, err := New(address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func TestAnAddressMayEndInARouteOrAPrefix(t *testing.T) {
	for prefix, typed := range map[string][]string{
		"":           {"/v1", "/v1/", "/v1/status", "/v1/commits?from=1", "/v1/transactions/" + someDigest, "/readyz", "/metrics", "/#commits", "/dashboard/state"},
		"/a/node":    {"/a/node", "/a/node/", "/a/node/v1/status"},
		"/v1":        {"/v1", "/v1/v1"},
		"/v1/node":   {"/v1/node"},
		"/dashboard": {"/dashboard/"},
	} {
		_, server := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if user, password, _ := r.BasicAuth(); r.URL.Path != prefix+"/v1/status" || user != "me" || password != "p/w" {
				http.NotFound(w, r)
				return
			}
			fmt.Fprintf(w, `{"network":%q}`, someDigest)
		})
		for _, path := range typed {
			if _, err := mustNew(t, "me:p%2Fw@"+server.Listener.Addr().String()+path).Status(t.Context()); err != nil {
				t.Errorf("%q, for a node under %q: %v", path, prefix, err)
			}
		}
	}
}

func TestNoErrorShowsAPassword(t *testing.T) {
	_, server := serve(t, forbidden)
	for _, form := range []string{"http://me:hush@%s", "me:hush@%s/v1", "ftp://me:hush@%s", "http://me:12/hush@%s", "http://me:hush#@%s", "http://me:hush %%@%s", "http://%s?key=hush"} {
		c, err := New(fmt.Sprintf(form, server.Listener.Addr()))
		if err == nil {
			_, err = c.Status(t.Context())
			c.Close()
		}
		if err == nil || strings.Contains(fmt.Sprintf("%v %+v", err, c), "hush") {
			t.Errorf("%s gave %v", form, err)
		}
	}
}

func TestTheWrongServerIsNamed(t *testing.T) {
	greeter := func(greeting string) string {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = listener.Close() })
		go func() {
			if conn, err := listener.Accept(); err == nil {
				defer conn.Close()
				_, _ = io.WriteString(conn, greeting)
				_, _ = io.Copy(io.Discard, conn)
			}
		}()
		return listener.Addr().String()
	}
	_, other := serve(t, answering(http.StatusOK, `{"status":"ok"}`))
	const libp2p = "\x13/multistream/1.0.0\n"
	for address, want := range map[string]string{
		greeter(libp2p): "peer port", "https://" + greeter(libp2p): "peer port", greeter("SSH-2.0\r\n"): "does not speak HTTP",
		"https://" + other.Listener.Addr().String(): "write http://", other.URL: "not the answer of a Mysticeti node",
	} {
		if err := mustNew(t, address).Ready(t.Context()); !errors.Is(err, ErrProtocol) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
