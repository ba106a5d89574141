package p2p

import (
	"net/netip"
	"time"

	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A stranger is a peer outside the committee. Once a handshake has shown who
// a peer is, members draw on no limit that strangers could use up.
const (
	maxStrangerConns      = 256
	maxStrangerConnsPerIP = 64
	// The connection manager closes strangers' connections between these marks.
	trimAbove, trimTo = 224, 192
	// libp2p and pubsub remember each identity for minutes, so new ones are admitted
	// at a rate, with this many seconds' worth at once.
	strangersPerSecond, strangersPerSecondPerIP, strangerBurst = 64, 16, 8
	// The bits that make "one IP address".
	ip4Bits, ip6Bits = 32, 56

	// Before the handshake all look alike, so these leave room for a whole
	// committee behind one IP address.
	maxConnsPerIP       = 4 * block.MaxValidators
	connsPerSecondPerIP = 256
	maxHandshakes       = 4 * maxConnsPerIP

	// No honest peer comes near these.
	maxConnsPerPeer   = 8
	maxStreamsPerPeer = 128 // in each direction
	maxMemoryPerPeer  = 256 << 20
)

func newResourceManager() (network.ResourceManager, error) {
	limits := rcmgr.PartialLimitConfig{
		Transient: rcmgr.ResourceLimits{ConnsInbound: maxHandshakes},
		PeerDefault: rcmgr.ResourceLimits{
			Conns:           maxConnsPerPeer,
			StreamsInbound:  maxStreamsPerPeer,
			StreamsOutbound: maxStreamsPerPeer,
			Memory:          maxMemoryPerPeer,
		},
	}
	return rcmgr.NewResourceManager(
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ip4Bits, ConnCount: maxConnsPerIP}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: ip6Bits, ConnCount: maxConnsPerIP}},
		),
		rcmgr.WithConnRateLimiters(limiterPerIP(rate.Limit{RPS: connsPerSecondPerIP, Burst: maxConnsPerIP})),
		rcmgr.WithMetricsDisabled(),
	)
}

func limiterPerIP(limit rate.Limit) *rate.Limiter {
	return &rate.Limiter{SubnetRateLimiter: rate.SubnetLimiter{
		IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: ip4Bits, Limit: limit}},
		IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: ip6Bits, Limit: limit}},
		GracePeriod:      time.Minute,
	}}
}

func newStrangerLimiter() *rate.Limiter {
	l := limiterPerIP(rate.Limit{RPS: strangersPerSecondPerIP, Burst: strangerBurst * strangersPerSecondPerIP})
	l.GlobalLimit = rate.Limit{RPS: strangersPerSecond, Burst: strangerBurst * strangersPerSecond}
	return l
}

// origin returns the IP address of a connection, or for IPv6 its subnet.
func origin(c network.ConnMultiaddrs) netip.Addr {
	raw, _ := manet.ToIP(c.RemoteMultiaddr()) // Each of our transports has one.
	ip, _ := netip.AddrFromSlice(raw)
	ip = ip.Unmap()
	subnet, _ := ip.Prefix(min(ip.BitLen(), ip6Bits))
	return subnet.Addr()
}

// gater decides on connections: none before Start or with a blocked peer, and only so many strangers.
type gater struct{ n *Network }

func (g gater) InterceptPeerDial(id peer.ID) bool {
	return g.n.started.Load() && !g.n.faults.of(id).Blocked
}

func (g gater) InterceptAccept(network.ConnMultiaddrs) bool       { return g.n.started.Load() }
func (gater) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }

func (gater) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }

func (g gater) InterceptSecured(dir network.Direction, id peer.ID, addrs network.ConnMultiaddrs) bool {
	if g.n.faults.of(id).Blocked {
		return false
	}
	if dir == network.DirOutbound || g.n.isMember(id) {
		return true
	}
	ip := origin(addrs)
	var all, sameIP int
	for _, c := range g.n.host.Network().Conns() {
		if g.n.isMember(c.RemotePeer()) {
			continue
		}
		all++
		if origin(c) == ip {
			sameIP++
		}
	}
	if all >= maxStrangerConns || sameIP >= maxStrangerConnsPerIP || !g.n.newcomers.Allow(ip) {
		g.n.metrics.refuse(refuseConnection)
		return false
	}
	return true
}
