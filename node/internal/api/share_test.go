package api_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

const askStatus = "GET /v1/status HTTP/1.1\r\nHost: localhost\r\n\r\n"

// onBehalfOf adds a forwarded address to the text of a request.
func onBehalfOf(address, request string) string {
	return strings.Replace(request, "\r\n", "\r\nX-Forwarded-For: "+address+"\r\n", 1)
}

// answerOf returns the body of a connection's next answer, which must be a 200.
func (f *fixture) answerOf(conn net.Conn) io.Reader {
	f.Helper()
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // it ends with the connection
	f.must(err)
	if resp.StatusCode != http.StatusOK {
		f.Fatalf("got %s", resp.Status)
	}
	return resp.Body
}

func TestAClientAtALimitLeavesRoomForAnother(t *testing.T) {
	const waits = "POST /v1/transactions?wait=final HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1\r\n\r\na"
	const greedy, itsNeighbour, other = "2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"
	for _, c := range []struct {
		quota, request string
		each           int64
		low            api.Lowered
	}{
		{"streams", openStream, 1, api.Lowered{Streams: 8}},
		{"waiters", waits, 1, api.Lowered{Waiters: 8}},
		{"body", halfABody, 10, api.Lowered{BodyBytes: 80}},
		{"requests", halfABody, 1, api.Lowered{Connections: 8}},
	} {
		c.low.Proxies = loopbackProxy
		f := start(t, c.low)
		f.backend.Set(apitest.Faults{Stalled: true})
		for range 8 {
			f.dial(onBehalfOf(greedy, c.request))
		}
		waittest.Until(f, "one client has all "+c.quota, func() bool { return f.server.InUse(c.quota) == 8*c.each })
		if code := f.statusOf(f.dial(onBehalfOf(other+", "+itsNeighbour, c.request))); code != 429 {
			t.Errorf("%s: the same client got %d for one more", c.quota, code)
		}
		f.dial(onBehalfOf(other, c.request))
		waittest.Until(f, "another gets some of "+c.quota, func() bool { return f.server.InUse(c.quota) == 9*c.each })
	}
}

func TestAClientWithAllConnectionsIsToldSoAndAnotherIsServed(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has all of 127.0.0.0/8")
	}
	f := start(t, api.Lowered{Connections: 4, Drain: time.Hour})
	for range 4 {
		f.dial("")
	}
	// Nobody is trusted, so the header changes nothing.
	if got := f.untilClosed(f.dial(onBehalfOf("192.0.2.1", askStatus))); !strings.HasPrefix(got, "HTTP/1.1 429") || !strings.Contains(got, "Connection: close") {
		t.Errorf("got %q", got)
	}
	f.answerOf(f.dialFrom(net.IPv4(127, 0, 0, 2), askStatus))
}

func TestASpareConnectionOutlastsTheTimeForAHeader(t *testing.T) {
	const limit = 200 * time.Millisecond
	f := start(t, api.Lowered{Header: limit, Read: limit})
	spare := f.dial("")
	for range 2 { // each of these takes the limit
		f.untilClosed(f.dial("GET /healthz HTTP/1.1\r\n"))
	}
	_, err := io.WriteString(spare, halfABody+"67890")
	f.must(err)
	if code := f.statusOf(spare); code != http.StatusAccepted {
		t.Errorf("got %d", code)
	}

	f = start(t, api.Lowered{Idle: time.Millisecond})
	f.untilClosed(f.dial(""))
}

func TestOnlyAClientBeyondItsShareIsHeldBack(t *testing.T) {
	batch := bytes.Repeat([]byte("\x00\x00\x00\x01a"), client.MaxBatchTxs)
	f := start(t, api.Lowered{Proxies: loopbackProxy, Turn: time.Nanosecond})
	f.backend.Set(apitest.Faults{Stalled: true})
	flood := func() int {
		return f.do("POST", "/v1/transactions/batch", bytes.NewReader(batch), "X-Forwarded-For", "192.0.2.1").code
	}
	crowd := func(path string) {
		for i := range 15 {
			if a := f.do("GET", path, nil, "X-Forwarded-For", fmt.Sprint("198.51.100.", i)); a.code != 200 {
				t.Fatalf("an ordinary client got %+v", a)
			}
		}
	}
	for range 4 {
		crowd("/healthz")
		if code := flood(); code != http.StatusAccepted {
			t.Fatalf("a client that is alone but for probes got %d", code)
		}
	}
	waittest.Until(f, "the flood is refused", func() bool {
		crowd("/v1/status")
		return flood() == http.StatusTooManyRequests
	})
	crowd("/v1/status")
}
