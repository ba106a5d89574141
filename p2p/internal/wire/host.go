package wire

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	tls "github.com/libp2p/go-libp2p/p2p/security/tls"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/quicreuse"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/libp2p/go-libp2p/p2p/transport/tcpreuse"
	"github.com/multiformats/go-multiaddr"
)

const (
	// quicDelay is TCP's head start. QUIC connects sooner but carries less.
	quicDelay = time.Second
	// maxClientStreams is how many a node may open to a client. It needs those of
	// identify and of the commit topic.
	maxClientStreams = 8
)

// NewClientHost returns a host that only dials, under a new identity.
func NewClientHost() (host.Host, error) {
	muxer := NewMuxer(StreamWindow)
	muxer.config.MaxIncomingStreams = maxClientStreams
	return NewHostOver(muxer)
}

// NewHostOver returns a host that does not listen yet, with a muxer for TCP.
func NewHostOver(muxer network.Multiplexer, options ...libp2p.Option) (host.Host, error) {
	return libp2p.New(
		libp2p.UserAgent("mysticeti"),
		libp2p.NoListenAddrs,
		libp2p.Transport(newTCP),
		libp2p.Transport(newQUIC),
		libp2p.Security(tls.ID, newTLS),
		libp2p.Security(noise.ID, noise.New),
		libp2p.Muxer(yamux.ID, muxer),
		libp2p.SwarmOpts(swarm.WithDialRanker(preferTCP)),
		// Redialling a member that is down would pass for a black hole.
		libp2p.UDPBlackHoleSuccessCounter(nil),
		libp2p.IPv6BlackHoleSuccessCounter(nil),
		libp2p.DisableRelay(),
		libp2p.Ping(false), // Yamux and QUIC have their own.
		libp2p.DisableIdentifyAddressDiscovery(),
		libp2p.DisableMetrics(),
		libp2p.ChainOptions(options...),
	)
}

// newTCP turns port reuse off. With it, two members that dial each other at once
// get one TCP connection with two clients, and two nodes can share a port.
//
// Given to [libp2p.Transport], the option would make new types by reflection for
// each host, which Go never frees.
func newTCP(upgrader transport.Upgrader, resources network.ResourceManager, shared *tcpreuse.ConnMgr) (*tcp.TcpTransport, error) {
	return tcp.NewTCPTransport(shortQueues{upgrader}, resources, shared, tcp.DisableReuseport())
}

// newQUIC gives QUIC a certificate that any clock accepts.
func newQUIC(key crypto.PrivKey, conns *quicreuse.ConnManager, gate connmgr.ConnectionGater, resources network.ResourceManager) (transport.Transport, error) {
	return quic.NewTransport(key, conns, nil, gate, resources, quic.WithTLSIdentityOption(timeless()))
}

func preferTCP(addrs []multiaddr.Multiaddr) []network.AddrDelay {
	anyTCP := slices.ContainsFunc(addrs, isTCP)
	ranked := make([]network.AddrDelay, len(addrs))
	for i, addr := range addrs {
		ranked[i].Addr = addr
		if anyTCP && !isTCP(addr) {
			ranked[i].Delay = quicDelay
		}
	}
	return ranked
}
