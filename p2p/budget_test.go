package p2p

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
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
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

func (n *node) throttled(reason string) bool {
	return valueOf(n.metrics.throttled.WithLabelValues(reason)) > 0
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

// These need no network, so their time is synctest's.
func TestBudgetIsAShareOfTheTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &Network{metrics: newMetrics(), ctx: t.Context()}
		n.budgets.update(n, committee(t, 0, 2))
		start := time.Now()
		for range 1000 {
			n.Throttle(idOf(0), 10*time.Millisecond)
			n.Throttle(idOf(9), time.Millisecond)
		}
		if took, want := time.Since(start), 10*time.Second*waitPerWork-maxCredit; took != want {
			t.Errorf("10 s of work took %s, want %s", took, want)
		}
		n.budgets.update(n, committee(t, 1, 3))
		if n.budgets.news(idOf(0)).debt() != 0 || n.budgets.news(idOf(1)).debt() != -maxCredit || n.budgets.requests(idOf(0)).debt() != -maxCredit {
			t.Error("a debt was forgotten, or went to another budget")
		}
	})
}

func TestHonestMemberAtFullSpeedNeverWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := &Network{metrics: newMetrics(), served: newServed(), ctx: t.Context()}
		n.budgets.update(n, committee(t, 0, 2))
		const rounds, round = 1000, 3 * time.Millisecond
		news, start := n.budgets.news(idOf(0)), time.Now()
		for r := range uint64(rounds) {
			news.pay(2*priceItem + priceOfBytes(maxEnvelopeBytes))              // around its block
			news.pay(2 * (priceMessage + 2*priceItem + priceOfBytes(120)))      // a topic joined and one left
			news.pay((priceRequest + priceOfBytes(message.MaxStatusBytes)) / 3) // more statuses than it sends
			for i := range uint64(4) {
				must(t, (&quotas{n: n}).awaitStream(idOf(0)))
				bill := n.newBill(idOf(0))
				bill.add(wire.KindBlock, 4*r+i, priceOfBytes(block.MaxBytes))
				bill.settle()
			}
			time.Sleep(round)
		}
		waited, debt := time.Since(start)-rounds*round, max(news.debt(), n.budgets.requests(idOf(0)).debt())
		if waited > 0 || debt > -maxCredit+round {
			t.Errorf("it waited for %s, and used up %s of its credit", waited, debt+maxCredit)
		}
	})
}

// sink takes blocks, in a set time each.
type sink struct {
	Handler
	each   time.Duration
	blocks int
}

func (s *sink) Block(peer.ID, []byte, Path) error {
	s.blocks++
	time.Sleep(s.each)
	return nil
}

func TestTrickleBoundsBytesAndWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const period = 200 * time.Second
		handler := &sink{each: 100 * time.Millisecond}
		n := &Network{cfg: Config{Handler: handler}, metrics: newMetrics(), ctx: t.Context()}
		n.budgets.update(n, committee(t, 0, 2))
		n.SetTrickled([]peer.ID{idOf(0), idOf(9)})
		raw, read := make([]byte, 1<<20), 0
		for start := time.Now(); time.Since(start) < period; read++ {
			n.takeBlock(idOf(0), raw, Push)
		}
		if work := time.Duration(handler.blocks) * handler.each; read < 200 || read > 210 || work < period/60 || work > period/45 {
			t.Errorf("%d MiB were read in %s, with %s of work", read, period, work)
		}
		n.SetTrickled([]peer.ID{idOf(1)})
		handler.blocks, handler.each = 0, 0
		start := time.Now()
		for range 100 {
			n.takeBlock(idOf(0), raw, Push)
		}
		if handler.blocks != 100 || time.Since(start) > 0 {
			t.Errorf("after the trickle, %d blocks of 100 came in %s", handler.blocks, time.Since(start))
		}
	})
}

func TestTrickleSparesStatusesAndAnswers(t *testing.T) {
	a, b := twoMembers(t, func(*node) {})
	b.serveBlocks = func(_ message.BlockRequest, send func([]byte) error) error { return send([]byte("answer")) }
	subscribe(t, 0, 1, 1, a, b)
	a.SetTrickled([]peer.ID{b.ID()})
	a.budgets.of(b.ID()).trickle.work.owe(maxDebt)
	b.Publish(0, 1, []byte("gossip"))
	b.PushBlock(a.ID(), []byte("push"))
	b.SendStatus(a.ID(), message.Status{Certified: 5})
	a.FetchBlocks(b.ID(), message.BlockRequest{})
	eventually(t, "two are dropped and two arrive", func() bool {
		return a.refused(refuseTrickle) == 2 && a.got(arrival{from: b.ID(), via: Push, status: 5}) && a.got(arrival{from: b.ID(), raw: "answer", via: Fetch})
	})
	if len(a.received()) != 2 {
		t.Errorf("received %v", a.received())
	}
}

// Each flood meets an empty budget, so that it need not last long.
func TestEveryFloodIsMadeToWait(t *testing.T) {
	names := namesOf(testNetwork)
	topic := new(names.topic(epochRound{0, 1}))
	type flood struct {
		protocol protocol.ID
		input    []byte
		repeats  bool // on one stream
	}
	floods := map[string]flood{
		"statuses":       {names.push, frame(wire.KindStatus, nil), true},
		"invalid pushes": {names.push, frame(wire.KindBlock, []byte("invalid")), true},
		"invalid gossip": {names.rounds, delimit(t, &pb.RPC{Publish: []*pb.Message{{Topic: topic, Data: []byte("invalid")}}}), true},
		"old gossip":     {names.rounds, delimit(t, &pb.RPC{Publish: []*pb.Message{{Topic: new("old"), Data: make([]byte, bulk)}}}), true},
		"empty RPCs":     {names.rounds, []byte{0}, true},
		"subscriptions":  {names.rounds, delimit(t, &pb.RPC{Subscriptions: []*pb.RPC_SubOpts{{Topicid: topic}}}), true},
		"commit topic":   {wire.CommitRouter(testNetwork), delimit(t, joinCommitTopic()), true},
		"lookups":        {names.dht, delimit(t, dhtpb.NewMessage(dhtpb.Message_PING, nil, 0)), true},
	}
	for id, p := range protocols(t) {
		if p.atOnce > 0 && !p.idles {
			floods[string(id)] = flood{id, p.valid, false}
		}
	}
	for name, f := range floods {
		server, flooder := twoMembers(t, bulkyAnswers, func(c *Config) { c.Services = new(bulky) })
		server.SetWindow(0, 1, 1)
		m := server.budgets.of(flooder.ID())
		// Each of these is spent just now, and refills for as long as the flood pauses.
		spend := func() {
			m.news.owe(-m.news.debt())
			m.requests.owe(-m.requests.debt())
		}
		eventually(t, name+" wait", func() bool {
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
			return server.throttled(throttleBudget)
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
	budget := server.budgets.requests(asker.ID())
	for id, request := range map[protocol.ID][]byte{
		server.names.blocks:           frame(wire.KindBlockRequest, message.BlockRequest{Epoch: 1}.Encode()),
		server.names.commits:          frame(wire.KindCommitRequest, binary.BigEndian.AppendUint64(nil, 1)),
		wire.Snapshot.On(testNetwork): frame(wire.KindRequest, make([]byte, 16)),
	} {
		waits := func() bool {
			budget.owe(100*time.Millisecond - budget.debt())
			before := valueOf(server.metrics.throttled.WithLabelValues(throttleBudget))
			_, err := io.Copy(io.Discard, stranger{asker.host, t, server}.send(id, request))
			must(t, err)
			return valueOf(server.metrics.throttled.WithLabelValues(throttleBudget)) > before
		}
		if waits() {
			t.Errorf("%s: a new answer waits", id)
		}
		eventually(t, "a repeat waits on "+string(id), waits)
	}
}

func TestStreamsThatNobodyReadsStallTheConnection(t *testing.T) {
	server, flooder := twoMembers(t, func(*node) {})
	budget, junk := server.budgets.requests(flooder.ID()), make([]byte, wire.StreamWindow)
	eventually(t, "the connection stalls", func() bool {
		// What is left covers the stream, and not its bytes.
		budget.owe(maxPause - 2*priceRequest*waitPerWork - budget.debt())
		s, err := flooder.host.Network().NewStream(t.Context(), server.ID())
		must(t, err)
		_, _ = s.Write(junk) // It names no protocol, so it is reset.
		_ = s.Reset()
		return server.throttled(throttleConnection)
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
		eventually(t, "there is room", func() bool { return len(flooder.rounds.outbox) < maxPublishQueue })
		flooder.Publish(0, 1, fmt.Append(nil, i))
	}
	eventually(t, "the flood is out", func() bool { return len(honest.received()) == flood && held.waiting.Load() > 0 })
	honest.Publish(0, 1, []byte("honest"))
	eventually(t, "the honest block arrives", func() bool { return server.got(arrival{from: honest.ID(), raw: "honest", via: Gossip}) })
	held.open()
	eventually(t, "the flood has only waited", func() bool { return len(server.received()) == flood+1 })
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
	b.host.SetStreamHandler(b.names.blocks, func(s network.Stream) {
		_, err := s.Write(header(wire.KindBlock, block.MaxBytes))
		sent := 0
		for ; err == nil && rest.opened.Err() == nil && sent < block.MaxBytes-reportBytes; sent += reportBytes {
			_, err = s.Write(make([]byte, reportBytes))
			time.Sleep(reportPause)
		}
		rest.wait()
		if err == nil {
			_, err = s.Write(make([]byte, block.MaxBytes-sent))
		}
		b.finish(s, err)
	})
	a.FetchBlocks(b.ID(), message.BlockRequest{})
	eventually(t, "progress is reported", func() bool { return w.bytes.Load() > 0 })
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
		eventually(t, "the answer is refused", func() bool { return a.refused(refuseMalformed) == 1 })
		if len(a.received()) != 1 {
			t.Errorf("%d blocks arrived", len(a.received()))
		}
	}
}
