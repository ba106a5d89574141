package faults

import (
	"net"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
)

// Fault is what a test has done to the link with one peer.
type Fault struct {
	Blocked bool
	Delay   time.Duration
}

// Table is safe for concurrent use. The zero value has no faults.
type Table struct {
	byPeer atomic.Pointer[map[peer.ID]Fault]
}

// Set replaces all faults, and keeps the map.
func (f *Table) Set(byPeer map[peer.ID]Fault) { f.byPeer.Store(&byPeer) }

// Blocked reports whether a peer's connections must be refused.
func (f *Table) Blocked(id peer.ID) bool { return f.of(id).Blocked }

// Muxer returns a muxer whose connections suffer the faults.
func (f *Table) Muxer(inner network.Multiplexer) network.Multiplexer { return faultyMuxer{inner, f} }

func (f *Table) of(id peer.ID) Fault {
	if byPeer := f.byPeer.Load(); byPeer != nil {
		return (*byPeer)[id]
	}
	return Fault{}
}

// faultyMuxer puts the faults between each secured connection and its streams.
type faultyMuxer struct {
	inner  network.Multiplexer
	faults *Table
}

func (m faultyMuxer) NewConn(c net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	id := scope.Peer()
	return m.inner.NewConn(newFaultyConn(c, func() Fault { return m.faults.of(id) }), isServer, scope)
}
