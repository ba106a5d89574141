package admission

import (
	"net"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	// InitialWindow is yamux's own, and all that it reserves for a new stream. Any
	// more would be memory that a peer can fill and no limit sees.
	InitialWindow = 256 << 10
	// The windows of one stranger's TCP connection, and of all.
	maxStrangerWindows, maxAllStrangersWindows = 32 << 20, 1 << 30
)

// Windows is the muxer of TCP connections. It bounds the bytes that strangers can
// send and we have not read. libp2p's limits cannot: they are for one peer or for
// all, members included. Beyond half of a bound windows stop growing, and a
// connection whose new stream does not fit is closed.
type Windows struct {
	members      *budget.Members
	bootstrap    []peer.AddrInfo
	metrics      *metrics.Metrics
	wide, narrow network.Multiplexer

	mu   sync.Mutex
	used int
	// Limit is for all strangers. It may be changed before the first connection.
	Limit int
}

// NewWindows returns a muxer that gives wide windows to members and bootstrap peers.
func NewWindows(members *budget.Members, bootstrap []peer.AddrInfo, counts *metrics.Metrics) *Windows {
	return &Windows{
		members: members, bootstrap: bootstrap, metrics: counts,
		wide: wire.NewMuxer(wire.StreamWindow), narrow: wire.NewMuxer(InitialWindow), Limit: maxAllStrangersWindows,
	}
}

// Used returns the bytes that strangers' windows take now.
func (w *Windows) Used() int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.used
}

// NewConn implements [network.Multiplexer].
func (w *Windows) NewConn(c net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	id := scope.Peer()
	if w.members.Has(id) || slices.ContainsFunc(w.bootstrap, func(p peer.AddrInfo) bool { return p.ID == id }) {
		return w.wide.NewConn(c, isServer, scope)
	}
	return w.narrow.NewConn(c, isServer, &connWindows{PeerScope: scope, all: w})
}

// connWindows is the share of one connection. Its counts are under all.mu.
type connWindows struct {
	network.PeerScope
	all  *Windows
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
	if all.members.Has(conn.Peer()) {
		return s.ResourceScopeSpan.ReserveMemory(size, priority)
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	fits := func(used, limit int) bool { return used+size <= limit/256*(1+int(priority)) }
	if !fits(conn.used, maxStrangerWindows) || !fits(all.used, all.Limit) {
		if priority == network.ReservationPriorityAlways {
			all.metrics.Refuse(metrics.RefuseConnection)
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
