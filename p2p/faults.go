package p2p

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// MaxDelay is the longest [Fault.Delay]. With more, a link would pass for dead.
const MaxDelay = 2 * time.Second

// Fault is what a test has done to the link with one peer.
type Fault struct {
	// Blocked closes its connections, and refuses new ones both ways.
	Blocked bool
	// Delay holds back what we send to it over TCP.
	Delay time.Duration
}

// faults holds a map that is replaced whole, and never changed.
type faults struct {
	byPeer atomic.Pointer[map[peer.ID]Fault]
}

func (f *faults) of(id peer.ID) Fault {
	if byPeer := f.byPeer.Load(); byPeer != nil {
		return (*byPeer)[id]
	}
	return Fault{}
}

// SetFaults replaces all faults, and keeps the map. It needs [Config.Faults].
func (n *Network) SetFaults(byPeer map[peer.ID]Fault) {
	n.faults.byPeer.Store(&byPeer)
	for id, fault := range byPeer {
		if fault.Blocked {
			_ = n.host.Network().ClosePeer(id) // They are closed even if that is not clean.
		}
	}
}

// faultyMuxer puts the faults between each secured connection and its streams.
type faultyMuxer struct {
	inner  network.Multiplexer
	faults *faults
}

func (m faultyMuxer) NewConn(c net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	id := scope.Peer()
	return m.inner.NewConn(newFaultyConn(c, func() Fault { return m.faults.of(id) }), isServer, scope)
}
