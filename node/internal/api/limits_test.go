package api_test

import (
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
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
	f.until("both are served", func() bool { return f.server.Streams() == 1 && f.server.BodyBytes() == 10 })
	if a := f.do("GET", "/v1/commits/stream", nil); a.code != 429 {
		t.Errorf("a second stream got %+v", a)
	}
	_, err := f.client.Submit(f.ctx, []byte("abc"))
	_ = f.refused(err, 429)
	f.must(errors.Join(stream.Close(), sender.Close()))
	f.until("both are released", func() bool { return f.server.Streams()+f.server.BodyBytes() == 0 })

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
	f.until("it is counted", func() bool { return f.server.Connections() == 1 })
	f.untilClosed(f.dial(""))
	f.must(first.Close())
	f.until("both are released", func() bool { return f.server.Connections() == 0 })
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
	f.until("the stream is closed", func() bool { return f.server.Streams()+f.server.Connections() == 0 })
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
