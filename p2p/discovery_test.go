package p2p

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func TestOneAddressFindsAll(t *testing.T) {
	for _, n := range cluster(t, 7) {
		if peers := n.Peers(); len(peers) != 6 || value(n.metrics.Peers) != 6 {
			t.Errorf("peers: %v, and %d in the metric", peers, value(n.metrics.Peers))
		}
		for _, c := range n.host.Network().Conns() {
			if state := c.ConnState(); state.Transport != "tcp" || state.Security != "/tls/1.0.0" {
				t.Errorf("connected by %+v, want TCP with TLS", state)
			}
		}
	}
}

func TestBootstrapPeerStartsLast(t *testing.T) {
	c := committee(t, 0, 4)
	nodes := []*node{newNode(t, 0, c)}
	for key := byte(1); key < 4; key++ {
		nodes = append(nodes, startNode(t, key, c, bootstrap(nodes[0].info())))
	}
	if err := nodes[1].host.Connect(t.Context(), nodes[0].info()); err == nil {
		t.Fatal("a node admitted a peer before Start")
	}
	nodes[0].Start()
	awaitConnected(t, nodes...)
}

func TestQUIC(t *testing.T) {
	c, quic := committee(t, 0, 2), listen(multiaddr.StringCast("/ip4/127.0.0.1/udp/0/quic-v1"))
	a := startNode(t, 0, c, quic)
	b := startNode(t, 1, c, quic, bootstrap(a.info()))
	subscribe(t, 0, 1, 1, a, b)
	a.Publish(0, 1, []byte("x"))
	waittest.Until(t, "the block arrives", func() bool { return b.got(arrival{from: a.ID(), raw: "x", via: Gossip}) })
}

// The returning node knows nobody, so it is the other that must redial.
func TestManyRestarts(t *testing.T) {
	c := committee(t, 0, 2)
	b := startNode(t, 1, c)
	address := b.info()
	a := startNode(t, 0, c, bootstrap(address))
	for round := range block.Round(8) {
		subscribe(t, 0, 0, 10, a, b)
		a.Publish(0, round, []byte("x"))
		waittest.Until(t, "the block arrives", func() bool { return b.got(arrival{from: a.ID(), raw: "x", via: Gossip}) })
		must(t, b.Close())
		waittest.Until(t, "the peer is down", func() bool { return !a.sees(b.ID()) && !a.floods(b.ID(), 0, 0) })
		b = startNode(t, 1, c, listen(address.Addrs...))
	}
}

func TestRememberedAddresses(t *testing.T) {
	c, store := committee(t, 0, 2), dssync.MutexWrap(datastore.NewMapDatastore())
	// It does not listen, so only its own memory can connect it again.
	remembering := func(cfg *Config) { cfg.Addresses, cfg.Listen = store, nil }
	stored := func() bool {
		has, err := store.Has(t.Context(), datastore.NewKey("/peers/"+idOf(1).String()))
		must(t, err)
		return has
	}
	b := startNode(t, 1, c)
	a := startNode(t, 0, c, remembering, bootstrap(b.info()))
	waittest.Until(t, "the address is stored", stored)
	must(t, a.Close())

	a = startNode(t, 0, c, remembering)
	awaitConnected(t, a, b)
	a.SetCommittee(committee(t, 1, 1))
	waittest.Until(t, "a former member is forgotten", func() bool { return !stored() })
}

// zone resolves every name to one endpoint on 127.0.0.1, or at first to none.
type zone struct {
	network.MultiaddrDNSResolver
	asked    atomic.Int64
	endpoint atomic.Pointer[[]multiaddr.Multiaddr]
}

func (z *zone) point(to *node) { z.endpoint.Store(new(to.info().Addrs)) }

func (z *zone) ResolveDNSComponent(_ context.Context, addr multiaddr.Multiaddr, _ int) ([]multiaddr.Multiaddr, error) {
	z.asked.Add(1)
	if endpoint := z.endpoint.Load(); endpoint != nil {
		return slices.Clone(*endpoint), nil
	}
	return nil, errors.New("no such host: " + addr.String())
}

func (n *node) swarm() *swarm.Swarm {
	s, ok := n.host.Network().(*swarm.Swarm)
	if !ok {
		n.t.Fatal("the host has no swarm")
	}
	return s
}

// The named peer knows nobody, so only the name can connect the two.
func TestNameResolvesLateAndThenMoves(t *testing.T) {
	c, z := committee(t, 0, 2), new(zone)
	named, err := ParseAddress("/dns4/a.test/tcp/9000/p2p/" + idOf(0).String())
	must(t, err)
	a, b := startNode(t, 0, c), newNode(t, 1, c, bootstrap(named))
	must(t, swarm.WithMultiaddrResolver(z)(b.swarm()))
	b.Start()
	waittest.Until(t, "the name has failed a few times", func() bool { return z.asked.Load() > 3 })
	z.point(a)
	awaitConnected(t, a, b)

	moved := startNode(t, 0, c) // while the old endpoint is taken
	must(t, a.Close())
	waittest.Until(t, "the peer is down", func() bool { return !b.sees(a.ID()) })
	z.point(moved)
	awaitConnected(t, moved, b)
}

// Minutes without a link leave libp2p's backoff at its longest, and expire all its addresses.
func TestLongCutHeals(t *testing.T) {
	c, faulty := committee(t, 0, 3), func(cfg *Config) { cfg.Faults = true }
	first := startNode(t, 0, c, faulty)
	nodes := []*node{first, startNode(t, 1, c, faulty, bootstrap(first.info())), startNode(t, 2, c, faulty, bootstrap(first.info()))}
	subscribe(t, 0, 0, 9, nodes...)
	for _, n := range nodes {
		n.SetFaults(map[peer.ID]Fault{idOf(0): {Blocked: true}, idOf(1): {Blocked: true}, idOf(2): {Blocked: true}})
	}
	pairs(nodes, func(a, b *node) {
		waittest.Until(t, "the link is down", func() bool { return !a.sees(b.ID()) })
		for range 100 {
			a.swarm().Backoff().AddBackoff(b.ID(), b.info().Addrs[0])
		}
		a.host.Peerstore().ClearAddrs(b.ID())
		a.discovery.DHT().RoutingTable().RemovePeer(b.ID())
	})
	for _, n := range nodes {
		n.SetFaults(nil)
	}
	subscribe(t, 0, 0, 9, nodes...)
	pairs(nodes, func(a, b *node) {
		raw := string(a.ID() + b.ID())
		a.Publish(0, 5, []byte(raw))
		waittest.Until(t, "a block arrives", func() bool { return b.got(arrival{from: a.ID(), raw: raw, via: Gossip}) })
	})
}

func TestOtherNetwork(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	file, err := os.Create(path)
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	c, other := committee(t, 0, 2), block.Digest{8}
	a := startNode(t, 0, c, func(cfg *Config) { cfg.Network = other })
	b := startNode(t, 1, c, bootstrap(a.info()), func(cfg *Config) { cfg.Logger = slog.New(slog.NewTextHandler(file, nil)) })
	waittest.Until(t, "the log shows both IDs", func() bool {
		log, err := os.ReadFile(path)
		must(t, err)
		return strings.Contains(string(log), other.String()) && strings.Contains(string(log), testNetwork.String())
	})
	if len(b.Peers()) > 0 || b.sees(a.ID()) {
		t.Error("a node of another network counts as a peer")
	}
}

func TestMembersGetInPastStrangers(t *testing.T) {
	c := committee(t, 0, 2)
	a := startNode(t, 0, c)
	for i := range byte(admission.MaxStrangerConnsPerIP + 1) {
		h, err := newHost(Config{Seed: [32]byte{100 + i}}, nil, metrics.New().Traffic, wire.NewMuxer(admission.InitialWindow))
		must(t, err)
		t.Cleanup(func() { must(t, h.Close()) })
		if err := h.Connect(t.Context(), a.info()); i < admission.MaxStrangerConnsPerIP {
			must(t, err)
			waittest.Until(t, "the stranger is in", func() bool { return wire.Connected(a.host, h.ID()) })
			continue
		}
		waittest.Until(t, "a stranger is refused", func() bool { return a.refused(metrics.RefuseConnection) == 1 })
		if a.host.Network().Connectedness(h.ID()) == network.Connected {
			t.Error("one stranger too many got in")
		}
	}
	for range 2 { // The second time it has restarted.
		member := startNode(t, 1, c, bootstrap(a.info()))
		awaitConnected(t, a, member)
		must(t, member.Close())
		waittest.Until(t, "the member is down", func() bool { return !a.sees(member.ID()) })
	}
}

func TestListenAndAnnounce(t *testing.T) {
	c, announced := committee(t, 0, 1), multiaddr.StringCast("/dns4/a.test/tcp/9000")
	a := newNode(t, 0, c, func(cfg *Config) { cfg.Announce = []multiaddr.Multiaddr{announced} })
	if want := []string{"/dns4/a.test/tcp/9000/p2p/" + idOf(0).String()}; !slices.Equal(a.Addresses(), want) {
		t.Errorf("addresses: %v, want %v", a.Addresses(), want)
	}
	if told := a.host.Addrs(); len(told) != 1 || !told[0].Equal(announced) {
		t.Errorf("peers are told %v", told)
	}
	for want, cfg := range map[string]Config{
		"cannot listen":     {Handler: a, Listen: a.host.Network().ListenAddresses()},
		"cannot be dialled": {Handler: a, Announce: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/0.0.0.0/tcp/1")}},
	} {
		if _, err := New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOwnAddressAsBootstrap(t *testing.T) {
	c := committee(t, 0, 2)
	a := startNode(t, 0, c)
	awaitConnected(t, a, startNode(t, 1, c, bootstrap(peer.AddrInfo{ID: idOf(1), Addrs: a.info().Addrs}, a.info())))
}
