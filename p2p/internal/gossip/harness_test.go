package gossip

import (
	"bufio"
	"context"
	"math"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const testProtocol, testTopic = "/test", "topic"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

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
func inRouter[T any](p *pubsub.PubSub, read func(gossipsub reflect.Value) T) T {
	router := reflect.ValueOf(p)
	result := make(chan T)
	private(router, "eval").Send(reflect.ValueOf(func() { result <- read(private(router, "rt")) }))
	return <-result
}

// size returns the length of a map in a router's state.
func size(p *pubsub.PubSub, path ...string) int {
	return inRouter(p, func(g reflect.Value) int { return private(g, path...).Len() })
}

func backoffOf(p *pubsub.PubSub, topic string, id peer.ID) time.Duration {
	return inRouter(p, func(g reflect.Value) time.Duration {
		backoff, _ := reflect.TypeAssert[map[string]map[peer.ID]time.Time](private(g, "backoff"))
		return time.Until(backoff[topic][id])
	})
}

func addressesIn(p *pubsub.PubSub) int {
	book, _ := reflect.TypeAssert[peerstore.AddrBook](private(reflect.ValueOf(p), "rt", "cab"))
	return len(book.PeersWithAddrs())
}

func newHost(t *testing.T) host.Host {
	h, err := wire.NewHostOver(wire.NewMuxer(wire.StreamWindow), libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"))
	must(t, err)
	t.Cleanup(func() { must(t, h.Close()) })
	return h
}

// bare runs pubsub with none of our answers to it.
func bare(ctx context.Context, t *testing.T, h host.Host, options ...pubsub.Option) *pubsub.PubSub {
	p, err := pubsub.NewGossipSubWithRouter(ctx, h, pubsub.DefaultGossipSubRouter(h), append(bareOptions(), options...)...)
	must(t, err)
	return p
}

func bareOptions() []pubsub.Option {
	v11 := func(f pubsub.GossipSubFeature, _ protocol.ID) bool {
		return pubsub.GossipSubDefaultFeatures(f, pubsub.GossipSubID_v11)
	}
	return []pubsub.Option{
		pubsub.WithGossipSubProtocols([]protocol.ID{testProtocol}, v11),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithNoAuthor(), pubsub.WithMessageIdFn(newMessageID()),
	}
}

func relay(t *testing.T, p *pubsub.PubSub, name string) *pubsub.Topic {
	topic, err := p.Join(name)
	must(t, err)
	_, err = topic.Relay()
	must(t, err)
	return topic
}

// visitor is a peer with no router, which sends and reads only what a test tells it to.
type visitor struct {
	host.Host
	t        *testing.T
	to       peer.ID
	protocol protocol.ID
	out      network.Stream
	// in has the streams that the router has opened.
	in chan network.Stream
}

// visit connects a visitor, which takes the router's streams only if it listens.
func visit(t *testing.T, to host.Host, id protocol.ID, listens bool) *visitor {
	v := &visitor{Host: newHost(t), t: t, to: to.ID(), protocol: id, in: make(chan network.Stream, 16)}
	if listens {
		v.SetStreamHandler(id, func(s network.Stream) { v.in <- s })
	}
	waittest.Until(t, "it can name its protocols", func() bool {
		must(t, v.Connect(t.Context(), peer.AddrInfo{ID: to.ID(), Addrs: to.Addrs()}))
		known, _ := to.Peerstore().GetProtocols(v.ID())
		return len(known) > 0 && slices.Contains(known, id) == listens
	})
	return v
}

func (v *visitor) send(rpc *pb.RPC) {
	if v.out == nil {
		var err error
		v.out, err = v.NewStream(v.t.Context(), v.to, v.protocol)
		must(v.t, err)
	}
	_, err := protodelim.MarshalTo(v.out, rpc)
	must(v.t, err)
}

// accept returns the router's next stream.
func (v *visitor) accept() network.Stream {
	waittest.Until(v.t, "the router opens a stream", func() bool { return len(v.in) > 0 })
	return <-v.in
}

// readUntil reads RPCs up to the first that is wanted, and returns them all.
func readUntil(t *testing.T, s network.Stream, wanted func(*pb.RPC) bool) (rpcs []*pb.RPC) {
	must(t, s.SetReadDeadline(time.Now().Add(30*time.Second)))
	for r := bufio.NewReader(s); len(rpcs) == 0 || !wanted(rpcs[len(rpcs)-1]); {
		rpc := new(pb.RPC)
		must(t, protodelim.UnmarshalFrom(r, rpc))
		rpcs = append(rpcs, rpc)
	}
	return rpcs
}

func subscription(topic string) *pb.RPC {
	return &pb.RPC{Subscriptions: []*pb.RPC_SubOpts{{Topicid: &topic, Subscribe: new(true)}}}
}

func graft(topic string) *pb.RPC {
	return &pb.RPC{Control: &pb.ControlMessage{Graft: []*pb.ControlGraft{{TopicID: &topic}}}}
}

func pruneForEver(topic string) *pb.RPC {
	return &pb.RPC{Control: &pb.ControlMessage{Prune: []*pb.ControlPrune{{TopicID: &topic, Backoff: new(uint64(math.MaxInt32))}}}}
}

func (v *visitor) subscribe(p *pubsub.PubSub, topic string) {
	v.send(subscription(topic))
	waittest.Until(v.t, "it is subscribed", func() bool { return slices.Contains(p.ListPeers(topic), v.ID()) })
}

// openingHost lets a test stand between a router and the streams that it opens.
type openingHost struct {
	host.Host
	opened func(network.Stream) (network.Stream, error)
}

func (h openingHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	s, err := h.Host.NewStream(ctx, id, protocols...)
	if err != nil {
		return nil, err
	}
	return h.opened(s)
}

// tapped is a stream whose reads or writes are a test's.
type tapped struct {
	network.Stream
	read, write func([]byte) (int, error)
}

func (s *tapped) Read(p []byte) (int, error)  { return s.read(p) }
func (s *tapped) Write(p []byte) (int, error) { return s.write(p) }

// tally counts a router's events.
type tally struct {
	noTracer
	queued, written, dropped, closed atomic.Int64
}

func (c *tally) SendRPC(rpc *pubsub.RPC, _ peer.ID) { c.queued.Add(int64(blockBytes(rpc))) }
func (c *tally) DropRPC(rpc *pubsub.RPC, _ peer.ID) { c.dropped.Add(int64(blockBytes(rpc))) }
func (c *tally) OnClosedOutboundStream(peer.ID)     { c.closed.Add(1) }

func (c *tally) SendRPCCompleted(rpc *pubsub.RPC, _ peer.ID, _ time.Duration) {
	c.written.Add(int64(blockBytes(rpc)))
}

// countingContext counts the contexts that wait for its end.
type countingContext struct {
	weakContext
	children *atomic.Int64
}

func (c countingContext) AfterFunc(f func()) func() bool {
	c.children.Add(1)
	stop := context.AfterFunc(c.Context, f)
	return func() bool {
		stopped := stop()
		if stopped {
			c.children.Add(-1)
		}
		return stopped
	}
}

func newCountingContext(t *testing.T) countingContext {
	return countingContext{weakContext{t.Context(), context.WithoutCancel(t.Context())}, new(atomic.Int64)}
}
