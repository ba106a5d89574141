package p2p

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"
	"unsafe"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// private reads a field that pubsub does not export.
func private(of reflect.Value, path ...string) reflect.Value {
	for _, name := range path {
		for of.Kind() == reflect.Pointer || of.Kind() == reflect.Interface {
			of = of.Elem()
		}
		field := of.FieldByName(name)
		of = reflect.NewAt(field.Type(), unsafe.Pointer(field.UnsafeAddr())).Elem()
	}
	return of
}

// inRouter reads a router's state on its own loop. Nothing public shows what it keeps of peers.
func inRouter[T any](router reflect.Value, read func(gossipsub reflect.Value) T) T {
	result := make(chan T)
	private(router, "eval").Send(reflect.ValueOf(func() { result <- read(private(router, "rt")) }))
	return <-result
}

func (n *node) commitRouter() reflect.Value { return private(reflect.ValueOf(n.topic.topic), "p") }

func keepsExtensions(router reflect.Value, id peer.ID) bool {
	return inRouter(router, func(g reflect.Value) bool {
		return private(g, "extensions", "peerExtensions").MapIndex(reflect.ValueOf(id)).IsValid()
	})
}

func joinCommitTopic() *pb.RPC {
	topic := new(wire.CommitTopic(testNetwork))
	return &pb.RPC{
		Subscriptions: []*pb.RPC_SubOpts{{Topicid: topic, Subscribe: new(true)}},
		Control:       &pb.ControlMessage{Graft: []*pb.ControlGraft{{TopicID: topic}}},
	}
}

// This one takes no stream from the routers, so they never learn that it has left.
func TestStrangerLeavesNothingBehind(t *testing.T) {
	server := bulkyServer(t)
	s := connectStranger(t, server)
	server.host.Peerstore().AddAddrs(s.ID(), server.info().Addrs, peerstore.ConnectedAddrTTL) // as if it had named them
	writeRPC(t, s.send(wire.CommitRouter(testNetwork), nil), joinCommitTopic())
	writeRPC(t, s.send(server.names.rounds, nil), joinCommitTopic())
	routers := []reflect.Value{server.commitRouter(), reflect.ValueOf(server.rounds.router)}
	for _, router := range routers {
		eventually(t, "the router has heard it", func() bool { return keepsExtensions(router, s.ID()) })
	}
	must(t, s.Network().ClosePeer(server.ID()))
	if server.host.ConnManager().IsProtected(s.ID(), "") {
		t.Error("it has a place in the mesh")
	}
	for _, router := range routers {
		eventually(t, "the router forgets it", func() bool { return !keepsExtensions(router, s.ID()) })
	}
	eventually(t, "its addresses go", func() bool { return len(server.host.Peerstore().Addrs(s.ID())) == 0 })
}

func TestStrangerCannotChooseHowLongItIsRemembered(t *testing.T) {
	server := bulkyServer(t)
	s := connectStranger(t, server)
	greeted, rest := newSignal(), newLatch(t)
	s.SetStreamHandler(wire.CommitRouter(testNetwork), func(in network.Stream) {
		_, _ = in.Read([]byte{0})
		greeted.raise()
		rest.wait()
	})
	eventually(t, "the router greets it", func() bool { return len(greeted) > 0 })
	prune := &pb.ControlPrune{TopicID: new(wire.CommitTopic(testNetwork)), Backoff: new(uint64(math.MaxInt32))}
	writeRPC(t, s.send(wire.CommitRouter(testNetwork), nil), &pb.RPC{Control: &pb.ControlMessage{Prune: []*pb.ControlPrune{prune}}})
	var until time.Time
	eventually(t, "the router backs off", func() bool {
		until = inRouter(server.commitRouter(), func(g reflect.Value) time.Time {
			backoff, _ := reflect.TypeAssert[map[string]map[peer.ID]time.Time](private(g, "backoff"))
			return backoff[prune.GetTopicID()][s.ID()]
		})
		return !until.IsZero()
	})
	if time.Until(until) > pubsub.GossipSubPruneBackoff {
		t.Errorf("it is remembered until %s", until)
	}
	book, _ := reflect.TypeAssert[peerstore.AddrBook](private(server.commitRouter(), "rt", "cab"))
	listening := startNode(t, 1, nil, bootstrap(server.info()), new(services).option)
	eventually(t, "a listening peer is on the topic", func() bool { return slices.Contains(server.topic.topic.ListPeers(), listening.ID()) })
	if kept := book.PeersWithAddrs(); len(kept) > 0 {
		t.Errorf("the router keeps the addresses of %v", kept)
	}
}

func TestCrowdedRPCIsRefusedUndecoded(t *testing.T) {
	s := connectStranger(t, bulkyServer(t))
	stream := s.send(wire.CommitRouter(testNetwork), nil)
	writeRPC(t, stream, &pb.RPC{Subscriptions: slices.Repeat([]*pb.RPC_SubOpts{{}}, wire.MaxTopicControlBytes)})
	if !resetAtOnce(stream) {
		t.Error("the stream goes on")
	}
}

func TestStrangersShareAFewWorkers(t *testing.T) {
	c, s := committee(t, 0, 2), &services{stalls: newLatch(t)}
	server := newNode(t, 0, c, s.option)
	server.quotas.working = make(slots, 2)
	server.Start()
	member := startNode(t, 1, c, bootstrap(server.info()))
	crowd := connectStranger(t, server)
	awaitConnected(t, member, server)
	records := wire.Records.On(testNetwork)
	for range maxServiceRequests {
		crowd.send(records, frame(wire.KindRequest, make([]byte, 8)))
	}
	eventually(t, "all are admitted", func() bool {
		return len(server.quotas.all.serving) == maxServiceRequests && s.stalls.waiting.Load() >= 2
	})
	if _, err := member.FetchPart(t.Context(), server.ID(), 1, 1); err != nil || s.stalls.waiting.Load() != 2 {
		t.Errorf("%d requests are being worked on, and a member got %v", s.stalls.waiting.Load(), err)
	}
}

// Unread bytes wait in the windows of streams.
func TestStrangersWindowsAreBounded(t *testing.T) {
	const limit, unread = 8 << 20, "/unread"
	server, paused := newNode(t, 0, committee(t, 0, 2)), newLatch(t)
	server.windows.limit = limit
	server.host.SetStreamHandler(unread, func(network.Stream) { paused.wait() })
	server.Start()
	member := startNode(t, 1, committee(t, 0, 2), bootstrap(server.info()))
	awaitConnected(t, server, member)
	s, before, data := connectStranger(t, server), liveHeap(), make([]byte, wire.StreamWindow)
	var writers sync.WaitGroup
	defer writers.Wait()
	defer func() { must(t, s.Network().ClosePeer(server.ID())) }()
	fill := func() {
		stream, err := s.NewStream(network.WithNoDial(t.Context(), "test"), server.ID(), unread)
		if err == nil {
			writers.Go(func() { _, _ = stream.Write(data) })
		}
	}
	const streams = limit / initialWindow
	for range streams / 2 {
		fill()
	}
	eventually(t, "the streams are open", func() bool { return paused.waiting.Load() == streams/2 })
	if grown := liveHeap() - before; grown > 2*limit {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	for range streams {
		fill()
	}
	eventually(t, "the stranger is cut off", func() bool { return !server.connected(s.ID()) })
	eventually(t, "its share is free", func() bool {
		server.windows.mu.Lock()
		defer server.windows.mu.Unlock()
		return server.windows.used == 0
	})
	for range 2 * streams {
		_, err := member.stream(server, unread).Write([]byte{0})
		must(t, err)
	}
	eventually(t, "a member is not", func() bool { return stranger{member.host, t, server}.held(unread) == 2*streams })
}

// remote is a connection as the gater sees it. Nothing is dialled.
type remote string

func (remote) LocalMultiaddr() multiaddr.Multiaddr    { return nil }
func (r remote) RemoteMultiaddr() multiaddr.Multiaddr { return multiaddr.StringCast(string(r)) }

func TestNewIdentitiesAreAdmittedAtARate(t *testing.T) {
	for _, addresses := range []string{"/ip4/192.0.2.1/tcp/%d", "/ip6/2001:db8::%x/tcp/1", "/ip6/2001:db8:%x::1/tcp/1"} {
		g := gater{startNode(t, 0, committee(t, 0, 2)).Network}
		for i := 1; g.InterceptSecured(network.DirInbound, idOf(9), remote(fmt.Sprintf(addresses, i))); i++ {
			if i > 10_000 {
				t.Fatalf("%s: strangers come without end", addresses)
			}
		}
		if !g.InterceptSecured(network.DirInbound, idOf(1), remote(fmt.Sprintf(addresses, 1))) {
			t.Errorf("%s: a member is refused", addresses)
		}
	}
}

// libp2p's own limit of 8 connections from one address does not apply to loopback.
func TestCrowdBehindOneAddressLeavesRoomForMembers(t *testing.T) {
	n := startNode(t, 0, committee(t, 0, 2))
	connect := func(key byte) {
		from := remote(fmt.Sprint("/ip4/192.0.2.1/tcp/", 1000+int(key)))
		scope, err := n.host.Network().ResourceManager().OpenConnection(network.DirInbound, true, from.RemoteMultiaddr())
		must(t, err)
		t.Cleanup(scope.Done)
		must(t, scope.SetPeer(idOf(key)))
		if !(gater{n.Network}).InterceptSecured(network.DirInbound, idOf(key), from) {
			t.Fatalf("peer %d is refused", key)
		}
	}
	for key := range byte(maxStrangerConnsPerIP) {
		connect(100 + key)
	}
	connect(1)
}

func TestMemberIsDialledPastAFullAddressBook(t *testing.T) {
	c := committee(t, 0, 2)
	a := startNode(t, 0, c)
	b := newNode(t, 1, c, bootstrap(a.info()))
	addrs := a.info().Addrs
	for i := range maxUnconnectedAddresses {
		b.host.Peerstore().AddAddrs(peer.ID(fmt.Sprint(i)), addrs, time.Hour)
	}
	if b.host.Peerstore().AddAddrs(a.ID(), addrs, time.Hour); len(b.host.Peerstore().Addrs(a.ID())) > 0 {
		t.Fatal("the address book has no limit")
	}
	b.Start()
	awaitConnected(t, a, b)
}
