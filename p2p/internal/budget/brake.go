package budget

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

const (
	// Bytes that no stream reads are decrypted, and no more.
	priceUnreadByte = time.Nanosecond
	// priceRead is for a frame's header or body, so that empty frames are not free.
	priceRead = 500 * time.Nanosecond
	// chargeAbove is how much a connection runs up before it is charged.
	chargeAbove = time.Millisecond
)

// Brake returns a muxer that charges for, and can stall, each TCP connection of a member.
func (m *Members) Brake(inner network.Multiplexer) network.Multiplexer { return brakingMuxer{inner, m} }

// brakingMuxer puts a [brakedConn] under each TCP connection's streams.
type brakingMuxer struct {
	inner   network.Multiplexer
	members *Members
}

func (m brakingMuxer) NewConn(raw net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	c := &brakedConn{Conn: raw, members: m.members, from: scope.Peer(), closed: make(chan struct{})}
	c.stop = sync.OnceFunc(func() { close(c.closed) })
	muxed, err := m.inner.NewConn(c, isServer, scope)
	if err != nil {
		return nil, err
	}
	return brakedSession{muxed, c}, nil
}

// brakedConn is for the work that no stream can wait for: streams that are refused
// at once, bytes sent to streams that are closed, and the muxer's own frames. It
// charges a member for all that arrives, less what streams read, and stops reading
// while the member is deep in debt.
type brakedConn struct {
	net.Conn
	members *Members
	from    peer.ID
	unpaid  atomic.Int64 // a time.Duration

	closed chan struct{}
	stop   func()
}

func (c *brakedConn) Read(p []byte) (int, error) {
	m := c.members.of(c.from)
	if m != nil {
		m.stall(c.closed)
	}
	size, err := c.Conn.Read(p)
	unpaid := time.Duration(c.unpaid.Add(int64(priceRead + time.Duration(size)*priceUnreadByte)))
	if unpaid.Abs() > chargeAbove {
		c.members.Requests(c.from).Charge(time.Duration(c.unpaid.Swap(0)))
	}
	return size, err
}

func (c *brakedConn) Close() error {
	c.stop()
	return c.Conn.Close()
}

type brakedSession struct {
	network.MuxedConn
	conn *brakedConn
}

func (s brakedSession) OpenStream(ctx context.Context) (network.MuxedStream, error) {
	return s.count(s.MuxedConn.OpenStream(ctx))
}

func (s brakedSession) AcceptStream() (network.MuxedStream, error) {
	return s.count(s.MuxedConn.AcceptStream())
}

func (s brakedSession) count(stream network.MuxedStream, err error) (network.MuxedStream, error) {
	if err != nil {
		return nil, err
	}
	return countedStream{stream, s.conn}, nil
}

type countedStream struct {
	network.MuxedStream
	conn *brakedConn
}

func (s countedStream) Read(p []byte) (int, error) {
	size, err := s.MuxedStream.Read(p)
	s.conn.unpaid.Add(-int64(time.Duration(size) * priceUnreadByte))
	return size, err
}
