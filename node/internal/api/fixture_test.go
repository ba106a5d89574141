package api_test

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

// patience bounds a wait for something that must happen.
const patience = 20 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fixture is a server on a fake backend, with a real client.
type fixture struct {
	*testing.T
	ctx     context.Context
	backend *apitest.Backend
	server  *api.Server
	addr    string
	client  *client.Client
	http    *http.Client
}

func start(t *testing.T, low api.Lowered) *fixture {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	f := &fixture{T: t, ctx: ctx, backend: apitest.NewBackend(), http: &http.Client{Transport: &http.Transport{}}}
	f.server = api.NewLowered(f.backend, low)
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	f.must(err)
	f.addr = ln.Addr().String()
	served := make(chan error, 1)
	go func() { served <- f.server.Serve(ln) }()
	f.client, err = client.New(f.addr)
	f.must(err)
	t.Cleanup(func() {
		cancel()
		f.client.Close()
		f.http.CloseIdleConnections()
		f.must(f.server.Shutdown(context.Background()))
		f.must(<-served)
	})
	return f
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// refused checks that err is a refusal with the given status code.
func (f *fixture) refused(err error, code int) *client.Error {
	f.Helper()
	refusal, ok := errors.AsType[*client.Error](err)
	if !ok || refusal.StatusCode != code {
		f.Fatalf("got %v, want status %d", err, code)
	}
	return refusal
}

func (f *fixture) commit(payloads ...[]byte) {
	f.Helper()
	f.must(f.client.SubmitBatch(f.ctx, payloads))
}

type answer struct {
	code   int
	header http.Header
	body   string
}

// do sends a request that the client would not. Headers are names and values in turn.
func (f *fixture) do(method, path string, body io.Reader, headers ...string) answer {
	f.Helper()
	req, err := http.NewRequestWithContext(f.ctx, method, "http://"+f.addr+path, body)
	f.must(err)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host = req.Header.Get("Host")
	resp, err := f.http.Do(req)
	f.must(err)
	defer resp.Body.Close()
	raw, err := io.ReadAll(resp.Body)
	f.must(err)
	return answer{resp.StatusCode, resp.Header, string(raw)}
}

// dial opens a connection, and sends it the given text and no more.
func (f *fixture) dial(text string) net.Conn {
	f.Helper()
	return f.dialFrom(nil, text)
}

func (f *fixture) dialFrom(source net.IP, text string) net.Conn {
	f.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: source}}).Dial("tcp", f.addr)
	f.must(err)
	f.Cleanup(func() { _ = conn.Close() })
	f.must(conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, text)
	f.must(err)
	return conn
}

// wait submits data in the background, and returns the outcome of waiting for it.
func (f *fixture) wait(data string) <-chan error {
	outcome := make(chan error, 1)
	go func() {
		_, err := f.client.SubmitAndWait(f.ctx, []byte(data))
		outcome <- err
	}()
	waittest.Until(f, "the request waits", func() bool { return f.backend.Watchers() == 1 })
	return outcome
}

// streamed returns the first n commits of a stream.
func (f *fixture) streamed(from block.Index, n int, options ...client.StreamOption) []client.Commit {
	f.Helper()
	var commits []client.Commit
	for commit, err := range f.client.Stream(f.ctx, from, options...) {
		f.must(err)
		if commits = append(commits, commit); len(commits) == n {
			break
		}
	}
	return commits
}
