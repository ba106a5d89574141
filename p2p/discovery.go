package p2p

import (
	"context"
	"sync"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
)

// The connection manager spares peers with either tag.
const protectTag, neighbourTag = "mysticeti", "mysticeti-neighbour"

// maxLookupBytes is the size of the largest DHT request. One for a peer has some 50 bytes.
const maxLookupBytes = 1 << 10

// newDHT returns a DHT that only finds peers. It serves on every kind of
// address, since a whole network may be private. A node that does not listen
// only asks, which keeps it out of the others' tables.
func newDHT(n *Network) (*dht.IpfsDHT, error) {
	mode := dht.ModeClient
	if len(n.cfg.Listen) > 0 {
		mode = dht.ModeServer
	}
	return dht.New(guardedHost{n.host, n.guardLookups}, dht.Mode(mode), dht.ProtocolPrefix(n.names.prefix), dht.DisableValues(), dht.DisableProviders(),
		dht.AddressFilter(func(addrs []multiaddr.Multiaddr) []multiaddr.Multiaddr { return usable(addrs, maxLookupAddresses) }))
}

func (n *Network) guardLookups(s network.Stream, serve network.StreamHandler) {
	looking := n.quotas.of(s.Conn().RemotePeer()).looking
	if !looking.take() {
		n.metrics.refuse(refuseBusy)
		_ = s.Reset()
		return
	}
	defer looking.release()
	serve(n.delimit(s, messageLimits{maxBytes: maxLookupBytes, await: n.quotas.awaitLookup}))
}

// discovery runs one dialer for each bootstrap peer and, in a member, for each
// other member. A follower leaves the rest to [neighbours].
type discovery struct {
	n         *Network
	bootstrap map[peer.ID][]multiaddr.Multiaddr

	mu      sync.Mutex
	dialers map[peer.ID]*dialer
}

func newDiscovery(n *Network) *discovery {
	d := &discovery{n: n, bootstrap: make(map[peer.ID][]multiaddr.Multiaddr), dialers: make(map[peer.ID]*dialer)}
	for _, p := range n.cfg.Bootstrap {
		d.bootstrap[p.ID] = append(d.bootstrap[p.ID], p.Addrs...)
	}
	return d
}

func (d *discovery) isBootstrap(id peer.ID) bool {
	_, ok := d.bootstrap[id]
	return ok
}

func (d *discovery) wants(id peer.ID) bool {
	return d.isBootstrap(id) || d.n.isMember(id) && !d.n.isFollower()
}

// update starts and stops dialers to match the committee.
func (d *discovery) update() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for id, dialer := range d.dialers {
		if !d.wants(id) {
			dialer.cancel()
			d.n.host.ConnManager().Unprotect(id, protectTag)
			delete(d.dialers, id)
		}
	}
	for id := range d.bootstrap {
		d.keep(id)
	}
	if c := d.n.committee.Load(); c != nil && !d.n.isFollower() {
		for _, m := range c.Members() {
			d.keep(m.ID)
		}
	}
}

func (d *discovery) keep(id peer.ID) {
	if id == d.n.ID() || d.dialers[id] != nil {
		return
	}
	ctx, cancel := context.WithCancel(d.n.ctx)
	dialer := &dialer{n: d.n, id: id, given: d.bootstrap[id], wake: newSignal(), cancel: cancel}
	d.dialers[id] = dialer
	d.n.host.ConnManager().Protect(id, protectTag)
	d.n.tasks.spawn(func() { dialer.run(ctx) })
}

// wake tells a peer's dialer that the peer came or went.
func (d *discovery) wake(id peer.ID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if dialer := d.dialers[id]; dialer != nil {
		dialer.wake.raise()
	}
}

// found notes a peer of this network. The first one ends our isolation, and
// is someone to ask for the rest, so every dialer tries again at once.
func (d *discovery) found(id peer.ID, first bool) {
	// The DHT would add the peer itself, but only after the lookups below.
	// It refuses if the bucket is full, and then there are others to ask.
	if serves, _ := d.n.host.Peerstore().FirstSupportedProtocol(id, d.n.names.dht); serves != "" {
		_, _ = d.n.dht.RoutingTable().TryAddPeer(id, true, !d.n.isMember(id)) // Only a stranger may be replaced.
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for other, dialer := range d.dialers {
		if first || other == id {
			dialer.wake.raise()
		}
	}
}
