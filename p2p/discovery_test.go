package p2p

import (
	"context"
	"errors"
	"log/slog"
	"net"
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
	madns "github.com/multiformats/go-multiaddr-dns"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestOneAddressFindsAll(t *testing.T) {
	for _, n := range cluster(t, 7) {
		if peers := n.Peers(); len(peers) != 6 || value(n.metrics.peers) != 6 {
			t.Errorf("peers: %v, and %d in the metric", peers, value(n.metrics.peers))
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
	eventually(t, "the block arrives", func() bool { return b.got(arrival{from: a.ID(), raw: "x", via: Gossip}) })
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
		eventually(t, "the block arrives", func() bool { return b.got(arrival{from: a.ID(), raw: "x", via: Gossip}) })
		must(t, b.Close())
		eventually(t, "the peer is down", func() bool { return !a.sees(b.ID()) && !a.floods(b.ID(), 0, 0) })
		b = startNode(t, 1, c, listen(address.Addrs...))
	}
}

func TestRememberedAddresses(t *testing.T) {
	c, store := committee(t, 0, 2), dssync.MutexWrap(datastore.NewMapDatastore())
	// It does not listen, so only its own memory can connect it again.
	remembering := func(cfg *Config) { cfg.Addresses, cfg.Listen = store, nil }
	stored := func() bool {
		has, err := store.Has(t.Context(), addressKey(idOf(1)))
		must(t, err)
		return has
	}
	b := startNode(t, 1, c)
	a := startNode(t, 0, c, remembering, bootstrap(b.info()))
	eventually(t, "the address is stored", stored)
	must(t, a.Close())

	a = startNode(t, 0, c, remembering)
	awaitConnected(t, a, b)
	a.SetCommittee(committee(t, 1, 1))
	eventually(t, "a former member is forgotten", func() bool { return !stored() })
}

// lateDNS resolves every name to 127.0.0.1, but not at first.
type lateDNS struct {
	madns.MockResolver
	asked atomic.Int64
}

func (d *lateDNS) LookupIPAddr(context.Context, string) ([]net.IPAddr, error) {
	if d.asked.Add(1) <= 3 {
		return nil, errors.New("no such host")
	}
	return []net.IPAddr{{IP: net.IPv4(127, 0, 0, 1)}}, nil
}

func TestNameResolvesLate(t *testing.T) {
	c := committee(t, 0, 2)
	a := startNode(t, 0, c)
	named, err := ParseAddress(strings.Replace(a.Addresses()[0], "/ip4/127.0.0.1", "/dns4/a.test", 1))
	must(t, err)
	b := newNode(t, 1, c, bootstrap(named))
	resolver, err := madns.NewResolver(madns.WithDefaultResolver(new(lateDNS)))
	must(t, err)
	dialler, ok := b.host.Network().(*swarm.Swarm)
	if !ok {
		t.Fatal("the host has no swarm")
	}
	must(t, swarm.WithMultiaddrResolver(swarm.ResolverFromMaDNS{Resolver: resolver})(dialler))
	b.Start()
	awaitConnected(t, a, b)
}

func TestOtherNetwork(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	file, err := os.Create(path)
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	c, other := committee(t, 0, 2), block.Digest{8}
	a := startNode(t, 0, c, func(cfg *Config) { cfg.Network = other })
	b := startNode(t, 1, c, bootstrap(a.info()), func(cfg *Config) { cfg.Logger = slog.New(slog.NewTextHandler(file, nil)) })
	eventually(t, "the log shows both IDs", func() bool {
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
	for i := range byte(maxStrangerConnsPerIP + 1) {
		h, err := newHost(Config{Seed: [32]byte{100 + i}}, nil, newTraffic(), nil)
		must(t, err)
		t.Cleanup(func() { must(t, h.Close()) })
		if err := h.Connect(t.Context(), a.info()); i < maxStrangerConnsPerIP {
			must(t, err)
			eventually(t, "the stranger is in", func() bool { return a.connected(h.ID()) })
			continue
		}
		eventually(t, "a stranger is refused", func() bool { return a.refused(refuseConnection) == 1 })
		if a.host.Network().Connectedness(h.ID()) == network.Connected {
			t.Error("one stranger too many got in")
		}
	}
	awaitConnected(t, a, startNode(t, 1, c, bootstrap(a.info())))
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
