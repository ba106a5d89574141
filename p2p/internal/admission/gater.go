package admission

import (
	"math"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	basicconnmgr "github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/files"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

// The limits on connections.
const (
	maxStrangerConns      = 256
	MaxStrangerConnsPerIP = 64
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

// NewTrimmer returns the connection manager, which spares protected peers.
func NewTrimmer() (connmgr.ConnManager, error) { return basicconnmgr.NewConnManager(trimTo, trimAbove) }

// Where the process may open few files, peers get a quarter of them. Handshakes can
// take half of that and strangers a quarter, so that members always have room.
const socketParts, handshakeParts, strangerParts = 4, 8, 16

// NewResourceManager returns the limits that hold for members too.
func NewResourceManager() (network.ResourceManager, error) {
	limits := rcmgr.PartialLimitConfig{
		System:    rcmgr.ResourceLimits{FD: rcmgr.LimitVal(files.Share(math.MaxInt32, socketParts))},
		Transient: rcmgr.ResourceLimits{ConnsInbound: rcmgr.LimitVal(files.Share(maxHandshakes, handshakeParts))},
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

// Gater decides on connections: none before Open or with a blocked peer, and only so many strangers.
type Gater struct {
	members   *budget.Members
	blocked   func(peer.ID) bool
	metrics   *metrics.Metrics
	newcomers *rate.Limiter
	swarm     atomic.Pointer[network.Network] // nil until Open
}

// NewGater returns a gater that is shut.
func NewGater(members *budget.Members, blocked func(peer.ID) bool, counts *metrics.Metrics) *Gater {
	return &Gater{members: members, blocked: blocked, metrics: counts, newcomers: newStrangerLimiter()}
}

// Open begins to admit connections to a network.
func (g *Gater) Open(n network.Network) { g.swarm.Store(&n) }

// InterceptPeerDial allows a dial once the gater is open, unless the peer is blocked.
func (g *Gater) InterceptPeerDial(id peer.ID) bool { return g.swarm.Load() != nil && !g.blocked(id) }

// InterceptAccept allows a handshake once the gater is open.
func (g *Gater) InterceptAccept(network.ConnMultiaddrs) bool { return g.swarm.Load() != nil }

// InterceptAddrDial allows every address.
func (*Gater) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }

// InterceptUpgraded allows what has come so far.
func (*Gater) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }

// InterceptSecured counts strangers, now that the handshake has shown who the peer is.
func (g *Gater) InterceptSecured(dir network.Direction, id peer.ID, addrs network.ConnMultiaddrs) bool {
	open := g.swarm.Load()
	if open == nil || g.blocked(id) {
		return false
	}
	if dir == network.DirOutbound || g.members.Has(id) {
		return true
	}
	ip := origin(addrs)
	var all, sameIP int
	for _, c := range (*open).Conns() {
		if g.members.Has(c.RemotePeer()) {
			continue
		}
		all++
		if origin(c) == ip {
			sameIP++
		}
	}
	if all >= files.Share(maxStrangerConns, strangerParts) || sameIP >= MaxStrangerConnsPerIP || !g.newcomers.Allow(ip) {
		g.metrics.Refuse(metrics.RefuseConnection)
		return false
	}
	return true
}
