package p2p

import (
	"net"
	"sync"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	// initialWindow is yamux's own, and all that it reserves for a new stream. Any
	// more would be memory that a peer can fill and no limit sees.
	initialWindow = 256 << 10
	// The windows of one stranger's TCP connection, and of all.
	maxStrangerWindows, maxAllStrangersWindows = 32 << 20, 1 << 30
)

// windows is the muxer of TCP connections. It bounds the bytes that strangers can
// send and we have not read. libp2p's limits cannot: they are for one peer or for
// all, members included. Beyond half of a bound windows stop growing, and a
// connection whose new stream does not fit is closed.
type windows struct {
	n            *Network
	wide, narrow network.Multiplexer

	mu          sync.Mutex
	used, limit int
}

func newWindows(n *Network) *windows {
	return &windows{n: n, wide: wire.NewMuxer(wire.StreamWindow), narrow: wire.NewMuxer(initialWindow), limit: maxAllStrangersWindows}
}

func (w *windows) NewConn(c net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	if id := scope.Peer(); w.n.isMember(id) || w.n.discovery.isBootstrap(id) {
		return w.wide.NewConn(c, isServer, scope)
	}
	return w.narrow.NewConn(c, isServer, &connWindows{PeerScope: scope, all: w})
}

// connWindows is the share of one connection. Its counts are under all.mu.
type connWindows struct {
	network.PeerScope
	all  *windows
	used int
}

func (c *connWindows) BeginSpan() (network.ResourceScopeSpan, error) {
	span, err := c.PeerScope.BeginSpan()
	if err != nil {
		return nil, err
	}
	return &streamWindow{ResourceScopeSpan: span, conn: c}, nil
}

// streamWindow is the share of one stream. Yamux releases it only as a whole.
type streamWindow struct {
	network.ResourceScopeSpan
	conn *connWindows
	used int
}

func (s *streamWindow) ReserveMemory(size int, priority uint8) error {
	conn, all := s.conn, s.conn.all
	if all.n.isMember(conn.Peer()) {
		return s.ResourceScopeSpan.ReserveMemory(size, priority)
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	fits := func(used, limit int) bool { return used+size <= limit/256*(1+int(priority)) }
	if !fits(conn.used, maxStrangerWindows) || !fits(all.used, all.limit) {
		if priority == network.ReservationPriorityAlways {
			all.n.metrics.refuse(refuseConnection)
		}
		return network.ErrResourceLimitExceeded
	}
	// This fails after Done, so nothing is counted that would never be released.
	if err := s.ResourceScopeSpan.ReserveMemory(size, priority); err != nil {
		return err
	}
	s.add(size)
	return nil
}

func (s *streamWindow) Done() {
	s.ResourceScopeSpan.Done()
	s.conn.all.mu.Lock()
	defer s.conn.all.mu.Unlock()
	s.add(-s.used)
}

func (s *streamWindow) add(size int) {
	s.used += size
	s.conn.used += size
	s.conn.all.used += size
}
