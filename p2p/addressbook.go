package p2p

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	// maxUnconnectedAddresses bounds libp2p's address book. When it is full, it
	// silently takes no address but those of connected peers.
	maxUnconnectedAddresses = 1 << 17
	// maxLookupAddresses is how many are taken for one peer from a DHT answer.
	maxLookupAddresses = 32
	// sweepEvery is how long after a stranger has left its addresses go, or up to
	// twice that. libp2p is still writing them when it reports the disconnection.
	sweepEvery = 500 * time.Millisecond
)

// usable returns the first addresses that a node can dial, up to a limit.
func usable(addrs []multiaddr.Multiaddr, limit int) []multiaddr.Multiaddr {
	addrs = slices.DeleteFunc(slices.Clone(addrs), func(a multiaddr.Multiaddr) bool {
		return !wire.HasTransport(a) || len(a.Bytes()) > wire.MaxAddressBytes
	})
	return addrs[:min(len(addrs), limit)]
}

// dropAddresses clears the address book of strangers who have left. libp2p keeps
// them for 15 minutes, in which a stream of new identities would fill it.
func (n *Network) dropAddresses(left []peer.ID) {
	for _, id := range left {
		if !n.connected(id) && !n.isMember(id) && !n.discovery.isBootstrap(id) && n.dht.RoutingTable().Find(id) == "" {
			n.host.Peerstore().ClearAddrs(id)
		}
	}
}
