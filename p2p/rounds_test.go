package p2p

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Nothing discards duplicates, so the Handler sees every copy.
func TestOneCopyOfEachBlock(t *testing.T) {
	const size, rounds = 4, 40
	nodes := cluster(t, size)
	for round := range block.Round(rounds) {
		subscribe(t, 0, round, round, nodes...) // A young topic is where a mesh would form.
		for _, n := range nodes {
			n.Publish(0, round, fmt.Append(nil, n.ID(), round))
		}
		pairs(nodes, func(a, b *node) {
			want := arrival{from: a.ID(), raw: fmt.Sprint(a.ID(), round), via: Gossip}
			waittest.Until(t, "the block arrives", func() bool { return b.got(want) })
		})
	}
	subscribe(t, 1, 0, 0, nodes...) // This is queued behind any further copy.
	for _, n := range nodes {
		if want := (size - 1) * rounds; len(n.received())+n.dropped(metrics.DropGossipIn) != want {
			t.Errorf("%d copies were delivered and %d dropped, want %d", len(n.received()), n.dropped(metrics.DropGossipIn), want)
		}
	}
}

func TestLargestBlockOutsideOwnWindow(t *testing.T) {
	nodes := cluster(t, 2)
	a, b := nodes[0], nodes[1]
	const far = 1 << 63
	b.SetWindow(far, far, far)
	waittest.Until(t, "b is subscribed", func() bool { return a.floods(b.ID(), far, far) })
	// They differ in the last byte alone, which the message ID must notice.
	for _, last := range []string{"1", "2"} {
		raw := strings.Repeat("x", block.MaxBytes-1) + last
		a.Publish(far, far, []byte(raw))
		waittest.Until(t, "the block arrives", func() bool { return b.got(arrival{from: a.ID(), raw: raw, via: Gossip}) })
	}
	a.Publish(far, far, make([]byte, block.MaxBytes+1))
	if a.dropped(metrics.DropPublish) != 1 {
		t.Error("an oversized block was not dropped")
	}
}

func TestDropGossip(t *testing.T) {
	n := newNode(t, 0, committee(t, 0, 1), func(cfg *Config) { cfg.DropGossip = true })
	n.Publish(0, 1, []byte("x"))
	if n.rounds.Queued() > 0 {
		t.Error("the block was queued")
	}
}

func TestStrangerBecomesMemberAndLeaves(t *testing.T) {
	a := startNode(t, 0, committee(t, 0, 1))
	a.SetWindow(1, 0, 9)
	// b is in the new epoch first, so a gets its subscriptions from a stranger.
	b := startNode(t, 1, committee(t, 1, 2), bootstrap(a.info()))
	b.SetWindow(1, 0, 9)
	waittest.Until(t, "b's subscriptions arrive", func() bool { return len(a.holds(b.ID())) == 10 })
	if a.floods(b.ID(), 1, 0) || b.floods(a.ID(), 1, 0) {
		t.Fatal("a stranger is on the round router")
	}

	a.SetCommittee(committee(t, 1, 2))
	subscribe(t, 1, 0, 9, a, b) // The windows are as before, so nothing new is announced.
	pairs([]*node{a, b}, func(from, to *node) {
		from.Publish(1, 5, []byte(from.ID()))
		waittest.Until(t, "the block arrives", func() bool { return to.got(arrival{from: from.ID(), raw: string(from.ID()), via: Gossip}) })
	})

	a.SetCommittee(committee(t, 2, 1))
	waittest.Until(t, "b is off the router", func() bool { return !a.floods(b.ID(), 1, 0) })
}

func writeRPC(t *testing.T, s network.Stream, rpc *pb.RPC) {
	raw, err := proto.Marshal(rpc)
	must(t, err)
	_, err = s.Write(append(binary.AppendUvarint(nil, uint64(len(raw))), raw...))
	must(t, err)
}

func TestStrangersBlocksAndSubscriptions(t *testing.T) {
	a := startNode(t, 0, committee(t, 0, 1))
	a.SetWindow(0, 1, 1)
	waittest.Until(t, "a is subscribed", func() bool { return value(a.metrics.Topics) == 1 })
	b := startNode(t, 1, nil, bootstrap(a.info()))
	awaitConnected(t, a, b)

	rpc := &pb.RPC{
		Publish:       []*pb.Message{{Topic: new(topics.Name(0, 1)), Data: []byte("early")}},
		Subscriptions: []*pb.RPC_SubOpts{{Topicid: new("other"), Subscribe: new(true)}},
	}
	for round := range block.Round(gossip.MaxTopics + 10) {
		rpc.Subscriptions = append(rpc.Subscriptions, &pb.RPC_SubOpts{Topicid: new(topics.Name(0, round)), Subscribe: new(true)})
	}
	s := b.stream(a, names.Rounds)
	writeRPC(t, s, rpc)
	waittest.Until(t, "all that is refused", func() bool {
		return a.refused(metrics.RefuseStranger) == 1 && a.refused(metrics.RefuseSubscription) == 10
	})
	if held := len(a.holds(b.ID())); held != gossip.MaxTopics+1 {
		t.Errorf("%d subscriptions are held", held)
	}

	a.SetCommittee(committee(t, 1, 2))
	rpc.Subscriptions, rpc.Publish[0].Data = nil, []byte("member")
	writeRPC(t, s, rpc)
	waittest.Until(t, "a member's block arrives", func() bool { return a.got(arrival{from: b.ID(), raw: "member", via: Gossip}) })
	if len(a.received()) != 1 {
		t.Errorf("received %v", a.received())
	}
}

// Pubsub forgets a peer's topics with each broken stream, and the peer itself after four.
func TestRouterOutlivesBrokenStreams(t *testing.T) {
	nodes := cluster(t, 2)
	a, b := nodes[0], nodes[1]
	outbound := func() (streams []network.Stream) {
		for _, c := range a.host.Network().ConnsToPeer(b.ID()) {
			for _, s := range c.GetStreams() {
				if s.Protocol() == names.Rounds && s.Stat().Direction == network.DirOutbound {
					streams = append(streams, s)
				}
			}
		}
		return streams
	}
	subscribe(t, 0, 0, 9, a, b)
	for round := range block.Round(pubsub.MaxBackoffAttempts + 2) {
		for _, s := range outbound() {
			must(t, s.Reset())
		}
		waittest.Until(t, "there is a new stream", func() bool { return len(outbound()) > 0 })
		subscribe(t, 0, 0, 9, a, b)
		a.Publish(0, round, []byte{byte(round)})
		waittest.Until(t, "the block arrives", func() bool { return len(b.received()) == int(round)+1 })
	}
}

func TestPausedPeerIsCutOff(t *testing.T) {
	c := committee(t, 0, 2)
	a := startNode(t, 0, c)
	b := newNode(t, 1, c, bootstrap(a.info()))
	paused := newLatch(t)
	b.host.SetStreamHandler(names.Rounds, func(s network.Stream) {
		paused.wait()
		_ = s.Reset()
	})
	b.SetWindow(0, 0, 0)
	b.Start()
	waittest.Until(t, "b is subscribed", func() bool { return a.floods(b.ID(), 0, 0) })
	const blocks = (gossip.MaxBacklogBytes+wire.StreamWindow)/block.MaxBytes + 4
	for i := range byte(blocks) {
		a.Publish(0, 0, slices.Repeat([]byte{i}, block.MaxBytes))
	}
	waittest.Until(t, "the backlog is discarded", func() bool { return a.dropped(metrics.DropGossipOut) > 0 && paused.waiting.Load() > 1 })

	before := liveHeap()
	for i := range 4 * gossip.MaxBacklogBytes / block.MaxBytes {
		waittest.Until(t, "b is subscribed again", func() bool {
			b.SetWindow(0, 0, block.Round(time.Now().UnixMilli()%2)) // It cannot greet us, so it speaks up.
			return a.floods(b.ID(), 0, 0) && a.rounds.Queued() == 0
		})
		a.Publish(0, 0, binary.AppendUvarint(make([]byte, block.MaxBytes-2), uint64(i)))
	}
	waittest.Until(t, "no more than a backlog is kept", func() bool { return liveHeap()-before < 2*gossip.MaxBacklogBytes })
}

func TestTopicsLevelOff(t *testing.T) {
	nodes := cluster(t, 2)
	a, b := nodes[0], nodes[1]
	const width = 200
	for low := block.Round(0); low < 3000; low += 16 {
		subscribe(t, 0, low, low+width-1, a, b)
		if held := len(a.holds(b.ID())); held > width+1 {
			t.Fatalf("at round %d, %d subscriptions are held", low, held)
		}
	}
	a.SetWindow(0, 0, 1<<40)
	waittest.Until(t, "the window is capped", func() bool {
		return value(a.metrics.Topics) == gossip.MaxTopics && len(b.holds(a.ID())) == gossip.MaxTopics
	})
	a.SetWindow(0, 1, 0)
	waittest.Until(t, "no topic is left", func() bool { return value(a.metrics.Topics) == 0 && len(b.holds(a.ID())) == 0 })
	// Joining fails for a topic whose handle was left open.
	_, err := a.rounds.Router.Join(topics.Name(0, 5))
	must(t, err)
	if lost := a.dropped(metrics.DropGossipOut) + b.refused(metrics.RefuseSubscription); lost > 0 {
		t.Errorf("%d subscriptions were lost", lost)
	}
}
