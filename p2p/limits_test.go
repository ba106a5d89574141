package p2p

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p"
	dhtpb "github.com/libp2p/go-libp2p-kad-dht/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"golang.org/x/time/rate"
	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/discovery"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/streams"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// bulk is more than the window of a reader that does not read.
const bulk = 300 << 10

// limited describes a protocol to the tests of its limits.
type limited struct {
	// oversized and begun announce a message of one byte more than the limit, and
	// one within it. They are nil if the protocol reads nothing.
	oversized, begun []byte
	// valid is a whole request. With bulky set, the answer is of bulk bytes or more.
	valid []byte
	bulky bool
	// atOnce is how many streams one peer may hold, if fewer than libp2p's own limit.
	atOnce int
	// idles says that the stream may stay open while nothing is sent.
	idles bool
	rate  func(*admission.Quota) *rate.Limiter
}

func frame(k wire.Kind, body []byte) []byte { return append(header(k, len(body)), body...) }
func length(size int) []byte                { return binary.AppendUvarint(nil, uint64(size)) }

// protocols has a row for each protocol that a node serves.
func protocols(t *testing.T) map[protocol.ID]limited {
	requests := func(q *admission.Quota) *rate.Limiter { return q.Requests }
	opens := func(q *admission.Quota) *rate.Limiter { return q.Streams }
	lookups := func(q *admission.Quota) *rate.Limiter { return q.Lookups }
	framed := func(k wire.Kind, limit int, body []byte, bulky bool, atOnce int) limited {
		return limited{header(k, limit+1), header(k, min(limit, 8)), frame(k, body), bulky, atOnce, false, requests}
	}
	query := func(size int) limited {
		return framed(wire.KindRequest, 40, make([]byte, size), true, admission.MaxServiceRequests)
	}
	router := func(limit int) limited {
		unknownField := []byte{2, 15 << 3, 1}
		return limited{length(limit + 1), length(8), unknownField, false, 1, true, func(q *admission.Quota) *rate.Limiter { return q.RPCs }}
	}
	push := framed(wire.KindBlock, block.MaxBytes, []byte("x"), false, streams.MaxPushStreams)
	push.idles = true
	ping, err := proto.Marshal(dhtpb.NewMessage(dhtpb.Message_PING, make([]byte, discovery.MaxLookupBytes-16), 0))
	must(t, err)
	pings := bytes.Repeat(append(length(len(ping)), ping...), bulk/len(ping)+1)
	return map[protocol.ID]limited{
		names.Rounds:                   router(gossip.MaxSubscriptionBytes),
		wire.CommitRouter(testNetwork): router(wire.MaxTopicRPCBytes),
		names.Push:                     push,
		names.Blocks:                   framed(wire.KindBlockRequest, message.MaxBlockRequestBytes, nil, true, 2*streams.MaxBlockFetches),
		names.Commits:                  framed(wire.KindCommitRequest, 8, make([]byte, 8), true, 2*streams.MaxCommitFetches),
		wire.Genesis.On(testNetwork):   query(0),
		wire.Epochs.On(testNetwork):    query(8),
		wire.Records.On(testNetwork):   query(8),
		wire.Snapshot.On(testNetwork):  query(16),
		wire.Proof.On(testNetwork):     query(40),
		wire.Forward.On(testNetwork):   framed(wire.KindTransactions, message.MaxTransactionsBytes, nil, false, admission.MaxServiceRequests),
		names.DHT:                      {length(discovery.MaxLookupBytes + 1), length(8), pings, true, admission.MaxLookupStreams, true, lookups},
		identify.ID:                    {rate: opens},
		identify.IDPush:                {oversized: length(8<<10 + 1), begun: length(8), rate: opens},
	}
}

// bulky answers everything with about bulk bytes.
type bulky struct{ fakeServices }

var bulkRecords = slices.Repeat(announcement(1, 0).Records, bulk/100)

func (*bulky) ServeGenesis() []byte { return make([]byte, bulk) }

func (*bulky) ServeEpochs(block.Epoch) ([]*block.Certificate, error) {
	return []*block.Certificate{{Records: bulkRecords}}, nil
}

func (*bulky) ServeRecords(block.Index) (message.RecordRange, error) {
	return message.RecordRange{Records: bulkRecords}, nil
}

func (*bulky) ServePart(block.Epoch, uint64) ([]byte, error) { return make([]byte, bulk), nil }

func (*bulky) ServeProof(block.Index, block.Digest) (message.Proof, error) {
	return message.Proof{Data: make([]byte, bulk)}, nil
}

func bulkyServer(t *testing.T) *node {
	n := newNode(t, 0, committee(t, 0, 1), func(c *Config) { c.Services = new(bulky) })
	bulkyAnswers(n)
	n.Start()
	return n
}

func bulkyAnswers(n *node) {
	n.serveBlocks = func(_ message.BlockRequest, send func([]byte) error) error { return send(make([]byte, bulk)) }
	n.serveCommits = func(block.Index) (message.CommitRange, error) {
		return message.CommitRange{Certificate: &block.Certificate{Records: bulkRecords}}, nil
	}
}

// stranger is a plain libp2p host, which sends and reads only what a test tells it to.
type stranger struct {
	host.Host
	t      *testing.T
	server *node
}

func connectStranger(t *testing.T, server *node) stranger {
	h, err := wire.NewHostOver(yamux.DefaultTransport, libp2p.ResourceManager(new(network.NullResourceManager)))
	must(t, err)
	t.Cleanup(func() { must(t, h.Close()) })
	must(t, h.Connect(t.Context(), server.info()))
	waittest.Until(t, "the stranger is identified", func() bool {
		known, err := server.host.Peerstore().GetProtocols(h.ID())
		return err == nil && len(known) > 0
	})
	return stranger{h, t, server}
}

// send ignores a failed write: the server may have refused the stream by then.
func (s stranger) send(id protocol.ID, input []byte) network.Stream {
	stream, err := s.NewStream(network.WithNoDial(context.Background(), "test"), s.server.ID(), id)
	must(s.t, err)
	_ = stream.SetDeadline(time.Now().Add(time.Minute))
	_, _ = stream.Write(input)
	return stream
}

// held counts the streams of a protocol that the server keeps open for the stranger.
func (s stranger) held(id protocol.ID) (count int) {
	for _, c := range s.server.host.Network().ConnsToPeer(s.ID()) {
		for _, stream := range c.GetStreams() {
			if stream.Protocol() == id && stream.Stat().Direction == network.DirInbound {
				count++
			}
		}
	}
	return count
}

func wasReset(s network.Stream) bool {
	_, err := io.Copy(io.Discard, s)
	return errors.Is(err, network.ErrReset)
}

// resetAtOnce is wasReset before any deadline of the server's can be the cause.
func resetAtOnce(s network.Stream) bool {
	_ = s.SetReadDeadline(time.Now().Add(4 * time.Second))
	return wasReset(s)
}

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // Pools empty in two cycles.
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestEveryProtocolHasLimits(t *testing.T) {
	served, listed := bulkyServer(t).host.Mux().Protocols(), slices.Sorted(maps.Keys(protocols(t)))
	slices.Sort(served)
	if !slices.Equal(served, listed) {
		t.Errorf("a node serves %v, and the limits are tested for %v", served, listed)
	}
}

func TestOversizedMessagesAreRefusedUnread(t *testing.T) {
	s := connectStranger(t, bulkyServer(t))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for id, p := range protocols(t) {
		if p.oversized == nil {
			continue
		}
		huge := length(1 << 30)
		if len(p.oversized) == len(header(0, 0)) {
			huge = header(wire.Kind(p.oversized[0]), 1<<30)
		}
		if !resetAtOnce(s.send(id, p.oversized)) || !resetAtOnce(s.send(id, huge)) {
			t.Errorf("%s waits for the body", id)
		}
	}
	runtime.ReadMemStats(&after)
	if after.TotalAlloc-before.TotalAlloc > 32<<20 {
		t.Errorf("%d bytes were allocated", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestStreamsAtOnceAreLimited(t *testing.T) {
	server := bulkyServer(t)
	for id, p := range protocols(t) {
		if p.atOnce == 0 {
			continue
		}
		const excess = 3
		s, resets := connectStranger(t, server), make(chan bool, p.atOnce+excess)
		var readers sync.WaitGroup
		for range cap(resets) {
			stream := s.send(id, p.begun)
			readers.Go(func() { resets <- resetAtOnce(stream) })
		}
		for range excess {
			if !<-resets {
				t.Errorf("%s keeps more than %d streams", id, p.atOnce)
			}
		}
		waittest.Until(t, "the rest are kept", func() bool { return s.held(id) == p.atOnce })
		must(t, s.Network().ClosePeer(server.ID()))
		readers.Wait()
	}
}

func TestEveryProtocolIsHeldToARate(t *testing.T) {
	server := bulkyServer(t)
	s := connectStranger(t, server)
	for id, p := range protocols(t) {
		for _, q := range []*admission.Quota{server.guard.Of(s.ID()), server.guard.All} {
			limiter, before := p.rate(q), server.refused(metrics.RefuseRate)
			burst := limiter.Burst()
			limiter.SetBurst(0)
			if !resetAtOnce(s.send(id, p.valid)) || server.refused(metrics.RefuseRate) == before {
				t.Errorf("%s is served beyond its rate", id)
			}
			limiter.SetBurst(burst)
		}
	}
}

// This waits for the real deadlines, all at the same time.
func TestSlowSendersAndReadersAreCutOff(t *testing.T) {
	server := bulkyServer(t)
	silent, sender, reader := connectStranger(t, server), connectStranger(t, server), connectStranger(t, server)
	var waits []func()
	stall := func(s stranger, how string, id protocol.ID, input []byte) {
		s.send(id, input)
		waittest.Until(t, how+" is served on "+string(id), func() bool { return s.held(id) == 1 })
		waits = append(waits, func() { waittest.Until(t, how+" is cut off on "+string(id), func() bool { return s.held(id) == 0 }) })
	}
	for id, p := range protocols(t) {
		if p.begun != nil && !p.idles {
			stall(silent, "a silent peer", id, nil)
		}
		if p.begun != nil {
			stall(sender, "a slow sender", id, p.begun)
		}
		if p.bulky {
			stall(reader, "a slow reader", id, p.valid)
		}
	}
	t.Parallel() // The other tests run meanwhile.
	for _, wait := range waits {
		wait()
	}
}
