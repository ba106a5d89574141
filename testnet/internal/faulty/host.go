package faulty

import (
	"crypto/ed25519"
	"fmt"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	tls "github.com/libp2p/go-libp2p/p2p/security/tls"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// streamWindow is a node's own, so that validators can send as fast as to each other.
const streamWindow = 2 << 20

// newHost returns a host that only dials, and only on loopback.
func newHost(seed [32]byte) (host.Host, error) {
	key, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(seed[:]))
	if err != nil {
		return nil, err
	}
	muxer := *yamux.DefaultTransport
	muxer.InitialStreamWindowSize = streamWindow
	return libp2p.New(
		libp2p.Identity(key), libp2p.NoListenAddrs, libp2p.ConnectionGater(loopbackOnly{}),
		libp2p.Transport(tcp.NewTCPTransport), libp2p.Security(tls.ID, tls.New), libp2p.Muxer(yamux.ID, &muxer),
		libp2p.ResourceManager(&network.NullResourceManager{}), libp2p.DisableRelay(), libp2p.DisableMetrics(), libp2p.Ping(false),
	)
}

// checkLoopback refuses host names too, since they may resolve to anything.
func checkLoopback(peers []peer.AddrInfo) error {
	for _, p := range peers {
		for _, addr := range p.Addrs {
			if !manet.IsIPLoopback(addr) {
				return fmt.Errorf("%s is not a loopback address: a faulty member joins only a test network on this machine", addr)
			}
		}
	}
	return nil
}

// loopbackOnly also covers the addresses that peers announce once connected.
type loopbackOnly struct{}

func (loopbackOnly) InterceptAddrDial(_ peer.ID, addr multiaddr.Multiaddr) bool {
	return manet.IsIPLoopback(addr)
}

func (loopbackOnly) InterceptAccept(network.ConnMultiaddrs) bool { return false }

func (loopbackOnly) InterceptPeerDial(peer.ID) bool { return true }

func (loopbackOnly) InterceptSecured(network.Direction, peer.ID, network.ConnMultiaddrs) bool {
	return true
}

func (loopbackOnly) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }
