package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"
)

const (
	// answerTimeout outlasts the longest time that a node holds back an answer.
	answerTimeout = time.Minute
	dialTimeout   = 10 * time.Second
	// idleTimeout is well below the time after which a server closes a
	// connection, since data that is written just then cannot be sent again. A
	// node of the first release closes one after 5 s if it has carried no
	// request, which happens when another became free while it was dialled.
	// Some proxies allow no more to any connection.
	idleTimeout  = 2 * time.Second
	maxIdleConns = 64
)

// The first bytes by which a server shows what it speaks.
const (
	firstOfHTTP     = 'H'
	firstOfSOCKS    = 0x05
	firstOfTLSAlert = 0x15
	firstOfTLS      = 0x16
	firstOfLibp2p   = 0x13 // the length of "/multistream/1.0.0\n"
)

// errNotHTTP means that the server speaks another protocol, and so took no request.
var errNotHTTP = errors.New("does not speak HTTP")

func newHTTPClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy:                 http.ProxyFromEnvironment,
			DialContext:           dial,
			TLSHandshakeTimeout:   dialTimeout,
			ResponseHeaderTimeout: answerTimeout,
			IdleConnTimeout:       idleTimeout,
			MaxIdleConnsPerHost:   maxIdleConns,
			DisableCompression:    true,
		},
		// Following a redirect would turn a POST into a GET, and lose the data.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return &screenedConn{Conn: conn}, nil
}

// screenedConn turns the greeting of another protocol into an error. Given
// those bytes, net/http would write to the process's log, and name no cause.
type screenedConn struct {
	net.Conn
	passed bool
	wrong  error
}

func (c *screenedConn) Read(p []byte) (int, error) {
	if c.wrong != nil {
		return 0, c.wrong
	}
	n, err := c.Conn.Read(p)
	if c.passed || n == 0 {
		return n, err
	}
	switch p[0] {
	case firstOfHTTP, firstOfSOCKS, firstOfTLSAlert, firstOfTLS:
		c.passed = true
		return n, err
	case firstOfLibp2p:
		c.wrong = wrongServer("is a node's peer port, and %w: give its API port, which by default is the next one")
	default:
		c.wrong = wrongServer("%w: give the port of a node's API")
	}
	return 0, c.wrong
}

// protocolError matches [ErrProtocol], and says in its own words what is wrong.
type protocolError struct{ error }

func (p protocolError) Unwrap() []error { return []error{p.error, ErrProtocol} }

func wrongServer(format string) error { return protocolError{fmt.Errorf(format, errNotHTTP)} }

// explain words the failure of a request that got no answer.
func explain(host string, err error) error {
	if wrong, ok := errors.AsType[protocolError](err); ok {
		return fmt.Errorf("%s %w", host, wrong)
	}
	if errors.Is(err, http.ErrSchemeMismatch) {
		return protocolError{fmt.Errorf("%s speaks plain HTTP: write http:// in place of https://", host)}
	}
	return fmt.Errorf("no answer from %s (check that a node serves its API there): %w", host, err)
}
