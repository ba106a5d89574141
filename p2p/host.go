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
	"github.com/libp2p/go-libp2p/p2p/host/peerstore/pstoremem"
	basicconnmgr "github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// newHost returns a host that does not listen yet.
func newHost(cfg Config, gate connmgr.ConnectionGater, traffic *traffic, muxer network.Multiplexer) (host.Host, error) {
	key, err := crypto.UnmarshalEd25519PrivateKey(ed25519.NewKeyFromSeed(cfg.Seed[:]))
	if err != nil {
		return nil, err
	}
	resources, err := newResourceManager()
	if err != nil {
		return nil, err
	}
	trimmer, err := basicconnmgr.NewConnManager(trimTo, trimAbove)
	if err != nil {
		return nil, errors.Join(err, resources.Close())
	}
	book, err := pstoremem.NewPeerstore(pstoremem.WithMaxAddresses(maxUnconnectedAddresses))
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
