package api_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

const (
	openStream = "GET /v1/commits/stream HTTP/1.1\r\nHost: localhost\r\n\r\n"
	halfABody  = "POST /v1/transactions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 10\r\n\r\n12345"
)

// untilClosed returns what the server sends before it hangs up.
func (f *fixture) untilClosed(conn net.Conn) string {
	f.Helper()
	raw, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		f.Fatal("the server kept the connection open")
	}
	return string(raw)
}

func TestQuotasRefuseAndRecover(t *testing.T) {
	f := start(t, api.Lowered{Streams: 1, BodyBytes: 12, Waiters: 1})
	stream, sender := f.dial(openStream), f.dial(halfABody)
	waittest.Until(f, "both are served", func() bool { return f.server.Streams() == 1 && f.server.BodyBytes() == 10 })
	if a := f.do("GET", "/v1/commits/stream", nil); a.code != 429 {
		t.Errorf("a second stream got %+v", a)
	}
	_, err := f.client.Submit(f.ctx, []byte("abc"))
	_ = f.refused(err, 429)
	f.must(errors.Join(stream.Close(), sender.Close()))
	waittest.Until(f, "both are released", func() bool { return f.server.Streams()+f.server.BodyBytes() == 0 })

	f.backend.Set(apitest.Faults{Stalled: true})
	outcome := f.wait("abc")
	_, err = f.client.SubmitAndWait(f.ctx, []byte("d"))
	_ = f.refused(err, 429)
	f.backend.Set(apitest.Faults{})
	f.commit([]byte("abc"))
	f.must(<-outcome)
}

func TestConnectionLimit(t *testing.T) {
	f := start(t, api.Lowered{Connections: 1, Header: time.Hour})
	first := f.dial("")
	waittest.Until(f, "it is counted", func() bool { return f.server.Connections() == 1 })
	f.untilClosed(f.dial(""))
	f.must(first.Close())
	waittest.Until(f, "both are released", func() bool { return f.server.Connections() == 0 })
	f.must(f.client.Ready(f.ctx))
}

func TestSlowSendersAreCutOff(t *testing.T) {
	f := start(t, api.Lowered{Header: time.Millisecond, Read: time.Hour})
	f.untilClosed(f.dial("GET /healthz HTTP/1.1\r\n"))

	f = start(t, api.Lowered{Read: 50 * time.Millisecond})
	if got := f.untilClosed(f.dial(halfABody)); !strings.HasPrefix(got, "HTTP/1.1 408") || f.backend.Tip() != 0 {
		t.Errorf("got %q and %d commits, want 408 and none", got, f.backend.Tip())
	}
}

func TestStalledReaderIsCutOff(t *testing.T) {
	f := start(t, api.Lowered{Write: 50 * time.Millisecond})
	tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	f.must(err)
	f.must(f.backend.Submit(slices.Repeat([]block.Tx{tx}, 1024))) // more than sockets hold
	_, _ = f.dial(openStream).Read(make([]byte, 1))               // returns once the request is served
	waittest.Until(f, "the stream is closed", func() bool { return f.server.Streams()+f.server.Connections() == 0 })
}

func TestWaitingIsNotAStall(t *testing.T) {
	const limit = 500 * time.Millisecond
	f := start(t, api.Lowered{Read: limit, Write: limit, Wait: 2 * limit})
	stream := f.dial(openStream)
	f.backend.Set(apitest.Faults{Stalled: true})
	_, err := f.client.SubmitAndWait(f.ctx, []byte("a"))
	_ = f.refused(err, 504)
	f.backend.Set(apitest.Faults{})
	f.commit([]byte("a"))
	for got, buf := "", make([]byte, 1024); !strings.Contains(got, `"index":1`); {
		n, err := stream.Read(buf)
		f.must(err)
		got += string(buf[:n])
	}
}

func TestEveryRouteIsRefusedAtItsQuota(t *testing.T) {
	id := block.Digest{1}.String()
	for quota, requests := range map[string][]string{
		"waiters": {"POST /v1/transactions?wait=final", "POST /v1/signed?wait=final", "POST /v1/signed/batch?wait=final", "GET /v1/transactions/" + id + "?wait=final"},
		"body":    {"POST /v1/transactions", "POST /v1/transactions/batch", "POST /v1/signed", "POST /v1/signed/batch", "PUT /debug/faults"},
		"signed":  {"POST /v1/signed", "POST /v1/signed/batch", "GET /v1/transactions/" + id},
		"streams": {"GET /v1/commits/stream"},
		"pages":   {"GET /v1/commits", "GET /v1/transactions/" + id + "/proof"},
		"commits": {"GET /v1/commits", "GET /v1/commits/stream"},
		"reads":   {"GET /v1/objects/" + id, "GET /v1/objects?owner=" + id},
		"scrapes": {"GET /metrics"},
		"viewers": {"GET /dashboard/state"},
		"lookups": {"GET /dashboard/lookup?commit=1"},
	} {
		f := start(t, api.Lowered{Faults: new(faultHook)})
		f.commit([]byte("a"))
		f.server.Fill(quota)
		for _, request := range requests {
			method, path, _ := strings.Cut(request, " ")
			if a := f.do(method, path, strings.NewReader("\x00\x00\x00\x01a")); a.code != 429 || a.header.Get("Retry-After") == "" {
				t.Errorf("%s with no %s left: got %+v", request, quota, a)
			}
		}
		if a := f.do("GET", "/healthz", nil); a.code != 200 || f.backend.Tip() != 1 {
			t.Errorf("with no %s left: health is %d, and the tip %d", quota, a.code, f.backend.Tip())
		}
	}
}

// statusOf returns the status code of a connection's next answer.
func (f *fixture) statusOf(conn net.Conn) int {
	f.Helper()
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	f.must(err)
	defer resp.Body.Close()
	return resp.StatusCode
}

func TestLongHeadersAreRefused(t *testing.T) {
	f := start(t, api.Lowered{Header: time.Hour})
	for _, unfinished := range []string{
		"GET /v1/commits?from=" + strings.Repeat("1", 21<<10),
		"GET / HTTP/1.1\r\nHost: localhost\r\nCookie: " + strings.Repeat("x", 21<<10),
		"GET / HTTP/1.1\r\nHost: localhost\r\n" + strings.Repeat("a:b\r\n", 5<<10),
	} {
		if code := f.statusOf(f.dial(unfinished)); code != http.StatusRequestHeaderFieldsTooLarge {
			t.Errorf("%.50q: got %d", unfinished, code)
		}
	}
}

// With no time limit to end them, only the header can have caused these answers.
func TestALargeBodyIsRefusedUnsent(t *testing.T) {
	f := start(t, api.Lowered{Read: time.Hour, Drain: time.Hour})
	for _, header := range []string{"Content-Length: 1099511627776", "Content-Length: 131073\r\nExpect: 100-continue"} {
		got := f.untilClosed(f.dial("POST /v1/transactions HTTP/1.1\r\nHost: localhost\r\n" + header + "\r\n\r\n"))
		if !strings.HasPrefix(got, "HTTP/1.1 413") {
			t.Errorf("%q: got %q", header, got)
		}
	}
}

func TestARefusedSenderThatStallsGetsItsAnswer(t *testing.T) {
	f := start(t, api.Lowered{Read: time.Hour, Drain: time.Millisecond})
	f.backend.Set(apitest.Faults{NoRoom: true})
	if got := f.untilClosed(f.dial(halfABody)); !strings.HasPrefix(got, "HTTP/1.1 429") {
		t.Errorf("got %q", got)
	}
}

// pour writes the same text until the server hangs up, and returns how many bytes went.
func (f *fixture) pour(conn net.Conn, text []byte, pause time.Duration) (sent int) {
	f.Helper()
	for ; ; time.Sleep(pause) {
		n, err := conn.Write(text)
		if sent += n; errors.Is(err, os.ErrDeadlineExceeded) {
			f.Fatalf("the server still listens after %d bytes", sent)
		} else if err != nil {
			return sent
		}
	}
}

func TestAnEndlessBodyIsCutOffAndNotKept(t *testing.T) {
	f := start(t, api.Lowered{Read: time.Hour, Drain: time.Hour})
	chunk := fmt.Appendf(nil, "10000\r\n%s\r\n", make([]byte, 0x10000))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	sent := f.pour(f.dial("POST /v1/transactions/batch HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"), chunk, 0)
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; sent < 32<<20 || taken > 16<<20 || f.backend.Tip() != 0 {
		t.Errorf("%d bytes sent cost %d bytes and made %d commits", sent, taken, f.backend.Tip())
	}
}

func TestATrickleEarnsNoTime(t *testing.T) {
	for _, opening := range []string{
		"GET /healthz HTTP/1.1\r\nCookie: ",
		"POST /v1/transactions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n",
		"POST /nowhere HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n",
		"GET /healthz HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n",
	} {
		const limit = 50 * time.Millisecond
		f := start(t, api.Lowered{Header: limit, Read: limit, Drain: limit})
		f.pour(f.dial(opening), []byte("x"), limit/10) // too slow to reach a limit on size
		waittest.Until(f, "all is released", func() bool { return f.server.Connections()+f.server.BodyBytes() == 0 })
	}
}

// net/http does not notice that a client with an unread body has hung up.
func TestAStreamWithNothingToSendEnds(t *testing.T) {
	f := start(t, api.Lowered{Quiet: 20 * time.Millisecond})
	conn := f.dial("GET /v1/commits/stream?from=99 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000000\r\n\r\n")
	_, err := conn.Read(make([]byte, 1))
	f.must(errors.Join(err, conn.Close()))
	waittest.Until(f, "its place is free", func() bool { return f.server.Streams() == 0 })
}

func TestSlowReadersHoldBoundedCommits(t *testing.T) {
	const limit = 200 << 20
	f := start(t, api.Lowered{CommitBytes: limit, Write: time.Hour})
	tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
	f.must(err)
	for _, count := range []int{1024, 2048} { // 128 MiB, and more than the limit
		f.must(f.backend.Submit(slices.Repeat([]block.Tx{tx}, count)))
	}
	sharers := []net.Conn{f.dial(openStream), f.dial(openStream)}
	for _, conn := range sharers {
		head := make([]byte, len("HTTP/1.1 200"))
		if _, err := io.ReadFull(conn, head); err != nil || string(head) != "HTTP/1.1 200" {
			t.Fatalf("a reader of the same commit got %q, %v", head, err)
		}
	}
	if a := f.do("GET", "/v1/commits?from=2&prefix=0", nil); a.code != 429 {
		t.Errorf("a reader of another commit got %d", a.code)
	}
	f.must(errors.Join(sharers[0].Close(), sharers[1].Close()))
	waittest.Until(f, "the commit is released", func() bool { return f.server.CommitBytes() == 0 })
	if a := f.do("GET", "/v1/commits?from=2&prefix=0", nil); a.code != 200 {
		t.Errorf("the only reader of a commit over the limit got %d", a.code)
	}
}
