package p2p

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/discovery"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func joinCommitTopic() *pb.RPC {
	topic := new(wire.CommitTopic(testNetwork))
	return &pb.RPC{
		Subscriptions: []*pb.RPC_SubOpts{{Topicid: topic, Subscribe: new(true)}},
		Control:       &pb.ControlMessage{Graft: []*pb.ControlGraft{{TopicID: topic}}},
	}
}

func TestStrangerLeavesNoAddressesBehind(t *testing.T) {
	server := bulkyServer(t)
	s := connectStranger(t, server)
	server.host.Peerstore().AddAddrs(s.ID(), server.info().Addrs, peerstore.ConnectedAddrTTL) // as if it had named them
	must(t, s.Network().ClosePeer(server.ID()))
	waittest.Until(t, "its addresses go", func() bool { return len(server.host.Peerstore().Addrs(s.ID())) == 0 })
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
	c, s := committee(t, 0, 2), &fakeServices{stalls: newLatch(t)}
	server := newNode(t, 0, c, s.option)
	server.guard.Working = make(tasks.Slots, 2)
	server.Start()
	member := startNode(t, 1, c, bootstrap(server.info()))
	crowd := connectStranger(t, server)
	awaitConnected(t, member, server)
	records := wire.Records.On(testNetwork)
	for range admission.MaxServiceRequests {
		crowd.send(records, frame(wire.KindRequest, make([]byte, 8)))
	}
	waittest.Until(t, "all are admitted", func() bool {
		return len(server.guard.All.Serving) == admission.MaxServiceRequests && s.stalls.waiting.Load() >= 2
	})
	if _, err := member.FetchPart(t.Context(), server.ID(), 1, 1); err != nil || s.stalls.waiting.Load() != 2 {
		t.Errorf("%d requests are being worked on, and a member got %v", s.stalls.waiting.Load(), err)
	}
}

// Unread bytes wait in the windows of streams.
func TestStrangersWindowsAreBounded(t *testing.T) {
	const limit, unread = 8 << 20, "/unread"
	server, paused := newNode(t, 0, committee(t, 0, 2)), newLatch(t)
	server.windows.Limit = limit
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
	const fit = limit / admission.InitialWindow
	for range fit / 2 {
		fill()
	}
	waittest.Until(t, "the streams are open", func() bool { return paused.waiting.Load() == fit/2 })
	if grown := liveHeap() - before; grown > 2*limit {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	for range fit {
		fill()
	}
	waittest.Until(t, "the stranger is cut off", func() bool { return !wire.Connected(server.host, s.ID()) })
	waittest.Until(t, "its share is free", func() bool { return server.windows.Used() == 0 })
	for range 2 * fit {
		_, err := member.stream(server, unread).Write([]byte{0})
		must(t, err)
	}
	waittest.Until(t, "a member is not", func() bool { return stranger{member.host, t, server}.held(unread) == 2*fit })
}

// remote is a connection as the gater sees it. Nothing is dialled.
type remote string

func (remote) LocalMultiaddr() multiaddr.Multiaddr    { return nil }
func (r remote) RemoteMultiaddr() multiaddr.Multiaddr { return multiaddr.StringCast(string(r)) }

func TestNewIdentitiesAreAdmittedAtARate(t *testing.T) {
	for _, addresses := range []string{"/ip4/192.0.2.1/tcp/%d", "/ip6/2001:db8::%x/tcp/1", "/ip6/2001:db8:%x::1/tcp/1"} {
		g := startNode(t, 0, committee(t, 0, 2)).gater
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
		if !n.gater.InterceptSecured(network.DirInbound, idOf(key), from) {
			t.Fatalf("peer %d is refused", key)
		}
	}
	for key := range byte(admission.MaxStrangerConnsPerIP) {
		connect(100 + key)
	}
	connect(1)
}

func TestMemberIsDialledPastAFullAddressBook(t *testing.T) {
	c := committee(t, 0, 2)
	a := startNode(t, 0, c)
	b := newNode(t, 1, c, bootstrap(a.info()))
	addrs := a.info().Addrs
	for i := range discovery.MaxUnconnectedAddresses {
		b.host.Peerstore().AddAddrs(peer.ID(fmt.Sprint(i)), addrs, time.Hour)
	}
	b.host.Peerstore().AddAddrs(a.ID(), addrs, time.Hour)
	if len(b.host.Peerstore().Addrs(a.ID())) > 0 {
		t.Fatal("the address book has no limit")
	}
	b.Start()
	awaitConnected(t, a, b)
}
