package p2p

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	dhtpb "github.com/libp2p/go-libp2p-kad-dht/pb"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/roundgossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/streams"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func (n *node) throttled(reason string) bool {
	return valueOf(n.metrics.Throttled.WithLabelValues(reason)) > 0
}

// twoMembers returns a server, which prepare sets up before it starts, and another member.
func twoMembers(t *testing.T, prepare func(server *node), options ...option) (server, other *node) {
	c := committee(t, 0, 3)
	server = newNode(t, 0, c, options...)
	prepare(server)
	server.Start()
	other = startNode(t, 1, c, bootstrap(server.info()))
	awaitConnected(t, server, other)
	return server, other
}

func delimit(t *testing.T, m proto.Message) []byte {
	raw, err := proto.Marshal(m)
	must(t, err)
	return protowire.AppendBytes(nil, raw)
}

func TestTrickleSparesStatusesAndAnswers(t *testing.T) {
	a, b := twoMembers(t, func(*node) {})
	b.serveBlocks = func(_ message.BlockRequest, send func([]byte) error) error { return send([]byte("answer")) }
	subscribe(t, 0, 1, 1, a, b)
	a.SetTrickled([]peer.ID{b.ID()})
	a.members.TakeBlock(b.ID(), 0, func() error {
		time.Sleep(400 * time.Millisecond) // This much work uses up the trickle for 15 s.
		return nil
	})
	b.Publish(0, 1, []byte("gossip"))
	b.PushBlock(a.ID(), []byte("push"))
	b.SendStatus(a.ID(), message.Status{Certified: 5})
	a.FetchBlocks(b.ID(), message.BlockRequest{})
	waittest.Until(t, "two are dropped and two arrive", func() bool {
		return a.refused(metrics.RefuseTrickle) == 2 && a.got(arrival{from: b.ID(), via: Push, status: 5}) && a.got(arrival{from: b.ID(), raw: "answer", via: Fetch})
	})
	if len(a.received()) != 2 {
		t.Errorf("received %v", a.received())
	}
}

// Each flood meets an empty budget, so that it need not last long.
func TestEveryFloodIsMadeToWait(t *testing.T) {
	topic := new(topics.Name(0, 1))
	type flood struct {
		protocol protocol.ID
		input    []byte
		repeats  bool // on one stream
	}
	floods := map[string]flood{
		"statuses":       {names.Push, frame(wire.KindStatus, nil), true},
		"invalid pushes": {names.Push, frame(wire.KindBlock, []byte("invalid")), true},
		"invalid gossip": {names.Rounds, delimit(t, &pb.RPC{Publish: []*pb.Message{{Topic: topic, Data: []byte("invalid")}}}), true},
		"old gossip":     {names.Rounds, delimit(t, &pb.RPC{Publish: []*pb.Message{{Topic: new("old"), Data: make([]byte, bulk)}}}), true},
		"empty RPCs":     {names.Rounds, []byte{0}, true},
		"subscriptions":  {names.Rounds, delimit(t, &pb.RPC{Subscriptions: []*pb.RPC_SubOpts{{Topicid: topic}}}), true},
		"commit topic":   {wire.CommitRouter(testNetwork), delimit(t, joinCommitTopic()), true},
		"lookups":        {names.DHT, delimit(t, dhtpb.NewMessage(dhtpb.Message_PING, nil, 0)), true},
	}
	for id, p := range protocols(t) {
		if p.atOnce > 0 && !p.idles {
			floods[string(id)] = flood{id, p.valid, false}
		}
	}
	for name, f := range floods {
		server, flooder := twoMembers(t, bulkyAnswers, func(c *Config) { c.Services = new(bulky) })
		server.SetWindow(0, 1, 1)
		news, requests := server.members.News(flooder.ID()), server.members.Requests(flooder.ID())
		// Each of these is spent just now, and refills for as long as the flood pauses.
		spend := func() {
			news.Owe(-news.Debt())
			requests.Owe(-requests.Debt())
		}
		waittest.Until(t, name+" wait", func() bool {
			s := stranger{flooder.host, t, server}.send(f.protocol, nil)
			defer func() { _ = s.Reset() }()
			spend()
			if f.repeats {
				_, _ = s.Write(slices.Repeat(f.input, 1+(64<<10)/len(f.input))) // The flooder's own router may replace the stream.
				time.Sleep(10 * time.Millisecond)
			} else {
				_, _ = s.Write(f.input)
				_, _ = io.Copy(io.Discard, s)
			}
			return server.throttled(metrics.ThrottleBudget)
		})
		must(t, server.Close())
		must(t, flooder.Close())
	}
}

func TestOnlyNewAnswersAreFree(t *testing.T) {
	server, asker := twoMembers(t, func(n *node) {
		n.serveBlocks = func(req message.BlockRequest, send func([]byte) error) error {
			return send(append(binary.AppendUvarint(nil, uint64(req.Epoch)), make([]byte, bulk)...))
		}
		n.serveCommits = func(from block.Index) (message.CommitRange, error) {
			record := block.Record{Index: from}.Seal()
			return message.CommitRange{Commits: []block.Commit{{Record: record}}, Certificate: &block.Certificate{Records: []*block.Record{record}}}, nil
		}
	}, func(c *Config) { c.Services = new(bulky) })
	payer := server.members.Requests(asker.ID())
	for id, request := range map[protocol.ID]func(item uint64) []byte{
		names.Blocks: func(item uint64) []byte {
			return frame(wire.KindBlockRequest, message.BlockRequest{Epoch: block.Epoch(item)}.Encode())
		},
		names.Commits: func(item uint64) []byte {
			return frame(wire.KindCommitRequest, binary.BigEndian.AppendUint64(nil, item))
		},
		wire.Snapshot.On(testNetwork): func(item uint64) []byte {
			return frame(wire.KindRequest, binary.BigEndian.AppendUint64(make([]byte, 8), item))
		},
	} {
		var item uint64
		waits := func() bool {
			payer.Owe(100*time.Millisecond - payer.Debt())
			before := valueOf(server.metrics.Throttled.WithLabelValues(metrics.ThrottleBudget))
			_, err := io.Copy(io.Discard, stranger{asker.host, t, server}.send(id, request(item)))
			must(t, err)
			return valueOf(server.metrics.Throttled.WithLabelValues(metrics.ThrottleBudget)) > before
		}
		// The asker's lookups draw on the same budget, and their waits are counted too.
		// They end, whereas a charge for new answers would make every one of these wait.
		waittest.Until(t, "a new answer is free on "+string(id), func() bool {
			item++
			return !waits()
		})
		waittest.Until(t, "a repeat waits on "+string(id), waits)
	}
}

func TestStreamsThatNobodyReadsStallTheConnection(t *testing.T) {
	server, flooder := twoMembers(t, func(*node) {})
	payer, junk := server.members.Requests(flooder.ID()), make([]byte, wire.StreamWindow)
	waittest.Until(t, "the connection stalls", func() bool {
		// What is left covers the stream, and not its bytes.
		payer.Owe(budget.MaxPause - 2*budget.PriceRequest*budget.WaitPerWork - payer.Debt())
		s, err := flooder.host.Network().NewStream(t.Context(), server.ID())
		must(t, err)
		_, _ = s.Write(junk) // It names no protocol, so it is reset.
		_ = s.Reset()
		return server.throttled(metrics.ThrottleConnection)
	})
}

// stuck holds up the blocks of one peer.
type stuck struct {
	Handler
	peer peer.ID
	held *latch
}

func (s stuck) Block(from peer.ID, raw []byte, via Path) error {
	if from == s.peer {
		s.held.wait()
	}
	return s.Handler.Block(from, raw, via)
}

func TestOneMembersBlocksHoldUpNoOthers(t *testing.T) {
	held := newLatch(t)
	server, flooder := twoMembers(t, func(*node) {}, func(c *Config) { c.Handler = stuck{c.Handler, idOf(1), held} })
	honest := startNode(t, 2, committee(t, 0, 3), bootstrap(server.info()))
	subscribe(t, 0, 1, 1, server, flooder, honest)
	const flood = 1000
	for i := range flood {
		waittest.Until(t, "there is room", func() bool { return flooder.rounds.Queued() < roundgossip.MaxQueue })
		flooder.Publish(0, 1, fmt.Append(nil, i))
	}
	waittest.Until(t, "the flood is out", func() bool { return len(honest.received()) == flood && held.waiting.Load() > 0 })
	honest.Publish(0, 1, []byte("honest"))
	waittest.Until(t, "the honest block arrives", func() bool { return server.got(arrival{from: honest.ID(), raw: "honest", via: Gossip}) })
	held.open()
	waittest.Until(t, "the flood has only waited", func() bool { return len(server.received()) == flood+1 })
}

// watcher is a Handler that follows fetches.
type watcher struct {
	*node
	bytes atomic.Int64
	ended chan int // how many blocks had arrived by then
}

func (w *watcher) Receiving(_ peer.ID, bytes int)           { w.bytes.Add(int64(bytes)) }
func (w *watcher) FetchEnded(peer.ID, message.BlockRequest) { w.ended <- len(w.received()) }

func TestFetchesAreWatched(t *testing.T) {
	w, rest := &watcher{ended: make(chan int, 1)}, newLatch(t)
	a, b := twoMembers(t, func(n *node) { w.node = n }, func(c *Config) { c.Handler = w })
	b.host.SetStreamHandler(names.Blocks, func(s network.Stream) {
		_, err := s.Write(header(wire.KindBlock, block.MaxBytes))
		sent := 0
		for ; err == nil && rest.opened.Err() == nil && sent < block.MaxBytes-streams.ReportBytes; sent += streams.ReportBytes {
			_, err = s.Write(make([]byte, streams.ReportBytes))
			time.Sleep(streams.ReportPause)
		}
		rest.wait()
		if err == nil {
			_, err = s.Write(make([]byte, block.MaxBytes-sent))
		}
		b.guard.Finish(s, err)
	})
	a.FetchBlocks(b.ID(), message.BlockRequest{})
	waittest.Until(t, "progress is reported", func() bool { return w.bytes.Load() > 0 })
	rest.open()
	if blocks := <-w.ended; blocks != 1 || w.bytes.Load() >= block.MaxBytes {
		t.Errorf("it ended after %d blocks, and %d bytes were reported", blocks, w.bytes.Load())
	}
	a.FetchBlocks(idOf(9), message.BlockRequest{})
	<-w.ended
}

func TestAnAnswerHoldsOnlyWhatWasAskedFor(t *testing.T) {
	var blocks []*block.Block
	for i := range block.Timestamp(2) {
		signed, err := block.NewSigner([32]byte{}).Sign(committee(t, 0, 1), block.Draft{Round: 1, Timestamp: i, Parents: []block.Ref{{}}})
		must(t, err)
		blocks = append(blocks, signed.Block())
	}
	for _, second := range blocks { // the same again, and then its twin
		a, b := clientAndServer(t, func(b *node) {
			b.serveBlocks = func(_ message.BlockRequest, send func([]byte) error) error {
				return errors.Join(send(blocks[0].Bytes()), send(second.Bytes()))
			}
		})
		a.FetchBlocks(b.ID(), message.BlockRequest{Blocks: []block.Ref{blocks[0].Ref, {Round: 1}}})
		waittest.Until(t, "the answer is refused", func() bool { return a.refused(metrics.RefuseMalformed) == 1 })
		if len(a.received()) != 1 {
			t.Errorf("%d blocks arrived", len(a.received()))
		}
	}
}
