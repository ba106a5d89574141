package p2p

import (
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/host/peerstore/pstoremem"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/discovery"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// newHost returns a host that does not listen yet.
func newHost(cfg Config, gate connmgr.ConnectionGater, traffic *metrics.Traffic, muxer network.Multiplexer) (host.Host, error) {
	key, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(cfg.Seed[:]))
	if err != nil {
		return nil, err
	}
	resources, err := admission.NewResourceManager()
	if err != nil {
		return nil, err
	}
	trimmer, err := admission.NewTrimmer()
	if err != nil {
		return nil, errors.Join(err, resources.Close())
	}
	book, err := pstoremem.NewPeerstore(pstoremem.WithMaxAddresses(discovery.MaxUnconnectedAddresses))
	if err != nil {
		return nil, errors.Join(err, trimmer.Close(), resources.Close())
	}
	h, err := wire.NewHostOver(muxer,
		libp2p.Peerstore(book),
		libp2p.Identity(key),
		libp2p.AddrsFactory(func(listening []multiaddr.Multiaddr) []multiaddr.Multiaddr {
			if len(cfg.Announce) > 0 {
				return slices.Clone(cfg.Announce)
			}
			return listening
		}),
		libp2p.ResourceManager(resources),
		libp2p.ConnectionManager(trimmer),
		libp2p.ConnectionGater(gate),
		libp2p.BandwidthReporter(traffic),
	)
	if err != nil {
		return nil, errors.Join(err, book.Close(), trimmer.Close(), resources.Close())
	}
	return h, nil
}

// ID returns this node's peer ID.
func (n *Network) ID() peer.ID { return n.host.ID() }

// Addresses returns what another node can dial, each ending in /p2p/ID.
// Loopback addresses come last.
func (n *Network) Addresses() []string {
	addrs := n.cfg.Announce
	if len(addrs) == 0 {
		var err error
		addrs, err = n.host.Network().InterfaceListenAddresses()
		if err != nil {
			addrs = n.host.Network().ListenAddresses()
		}
	}
	var far, near []string
	for _, addr := range addrs {
		s := addr.String() + "/p2p/" + n.ID().String()
		switch {
		case manet.IsIPLoopback(addr):
			near = append(near, s)
		case !manet.IsIPUnspecified(addr) && !manet.IsIP6LinkLocal(addr):
			far = append(far, s)
		}
	}
	// libp2p keeps its listeners in a map. Sorting also puts TCP before UDP.
	if len(n.cfg.Announce) == 0 {
		slices.Sort(far)
		slices.Sort(near)
	}
	return append(far, near...)
}
