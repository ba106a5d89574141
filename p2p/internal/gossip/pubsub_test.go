package gossip

import (
	"bytes"
	"errors"
	"go/build"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// The package comment lists these, with what rests on each.
var assumptions = map[string]func(t *testing.T, h host.Host){
	"ReadsOnAfterAFailure": func(t *testing.T, h host.Host) {
		var reads atomic.Int64
		bare(t.Context(), t, wire.GuardedHost{Host: h, Guard: func(s network.Stream, serve network.StreamHandler) {
			serve(&tapped{Stream: s, read: func([]byte) (int, error) {
				reads.Add(1)
				return 0, errors.New("refused")
			}})
		}})
		visit(t, h, testProtocol, false).send(subscription(testTopic))
		waittest.Until(t, "it reads again", func() bool { return reads.Load() > 1 })
	},
	"WritesOneRPCAtATime": func(t *testing.T, h host.Host) {
		writes := make(chan []byte, 8)
		p := bare(t.Context(), t, openingHost{h, func(s network.Stream) (network.Stream, error) {
			return &tapped{s, s.Read, func(rpc []byte) (int, error) {
				writes <- bytes.Clone(rpc)
				return s.Write(rpc)
			}}, nil
		}})
		relay(t, p, "hello")
		visit(t, h, testProtocol, true).accept()
		relay(t, p, "a")
		relay(t, p, "b")
		waittest.Until(t, "there is a write for each topic", func() bool { return len(writes) == 3 })
		for range 3 {
			written := <-writes
			if _, size := protowire.ConsumeBytes(written); size != len(written) || !IsSubscription(written) {
				t.Errorf("it wrote %x", written)
			}
		}
	},
	"NumbersItsFields": func(t *testing.T, _ host.Host) {
		rpc, m := new(pb.RPC).ProtoReflect().Descriptor().Fields(), new(pb.Message).ProtoReflect().Descriptor().Fields()
		got := []protoreflect.Name{rpc.ByNumber(FieldSubscription).Name(), rpc.ByNumber(FieldMessage).Name(), m.ByNumber(FieldData).Name(), m.ByNumber(FieldTopic).Name()}
		if !slices.Equal(got, []protoreflect.Name{"subscriptions", "publish", "data", "topic"}) {
			t.Errorf("the fields are %v", got)
		}
	},
	"HearsOfPeersFromTheBus": func(t *testing.T, h host.Host) {
		var opened atomic.Int64
		bus := eventbus.NewBus()
		emitter, err := bus.Emitter(new(event.EvtPeerProtocolsUpdated))
		must(t, err)
		p := bare(t.Context(), t, &openingHost{busHost{h, bus}, func(s network.Stream) (network.Stream, error) {
			opened.Add(1)
			return s, nil
		}})
		introduce := func(v *visitor) {
			waittest.Until(t, "it opens a stream", func() bool {
				must(t, emitter.Emit(event.EvtPeerProtocolsUpdated{Peer: v.ID(), Added: []protocol.ID{testProtocol}}))
				return slices.Contains(p.ListPeers(""), v.ID())
			})
		}
		first := visit(t, h, testProtocol, true)
		introduce(first)
		visit(t, h, testProtocol, true) // Nobody introduces this one.
		introduce(first)
		introduce(visit(t, h, testProtocol, true))
		waittest.Until(t, "both streams are in use", func() bool { return size(p, "peers") >= 2 })
		if opened.Load() != 2 {
			t.Errorf("it opened %d streams to two peers", opened.Load())
		}
	},
	"ForgetsTopicsWithOurStream": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h)
		relay(t, p, "hello")
		v := visit(t, h, testProtocol, true)
		v.subscribe(p, testTopic)
		must(t, v.accept().Reset())
		v.accept()
		if peers := p.ListPeers(testTopic); len(peers) > 0 {
			t.Errorf("it remembers %v", peers)
		}
	},
	"GivesUpOnAPeer": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h)
		relay(t, p, "hello")
		v := visit(t, h, testProtocol, true)
		for range 1 + pubsub.MaxBackoffAttempts {
			must(t, v.accept().Reset())
		}
		waittest.Until(t, "it gives up", func() bool { return len(p.ListPeers("")) == 0 })
	},
	"ObeysTheInspector": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h, pubsub.WithAppSpecificRpcInspector(func(_ peer.ID, rpc *pubsub.RPC) error {
			rpc.Subscriptions = subscription("edited").GetSubscriptions()
			return nil
		}))
		visit(t, h, testProtocol, true).send(subscription(testTopic))
		waittest.Until(t, "the edit counts", func() bool { return len(p.ListPeers("edited")) == 1 })
		if len(p.ListPeers(testTopic)) > 0 {
			t.Error("what was sent counts too")
		}
	},
	"TracesItsQueues": func(t *testing.T, h host.Host) {
		const room, messages = 2, 10
		var events tally
		var held sync.RWMutex
		p := bare(t.Context(), t, openingHost{h, func(s network.Stream) (network.Stream, error) {
			return &tapped{s, s.Read, func(rpc []byte) (int, error) {
				held.RLock()
				defer held.RUnlock()
				return s.Write(rpc)
			}}, nil
		}}, pubsub.WithRawTracer(&events), pubsub.WithPeerOutboundQueueSize(room), pubsub.WithFloodPublish(true))
		topic := relay(t, p, testTopic)
		v := visit(t, h, testProtocol, true)
		in := v.accept()
		v.subscribe(p, testTopic)
		held.Lock()
		for i := range byte(messages) {
			must(t, topic.Publish(t.Context(), []byte{i}))
		}
		waittest.Until(t, "each is queued or dropped", func() bool { return events.queued.Load()+events.dropped.Load() == messages })
		held.Unlock()
		if queued := events.queued.Load(); queued == 0 || queued > room+1 {
			t.Errorf("%d were queued", queued)
		}
		waittest.Until(t, "what was queued is written", func() bool { return events.written.Load() == events.queued.Load() })
		must(t, in.Reset())
		waittest.Until(t, "the stream's end is traced", func() bool { return events.closed.Load() == 1 })
	},
	"TracesNoFailureToOpen": func(t *testing.T, h host.Host) {
		var events tally
		var failed atomic.Bool
		p := bare(t.Context(), t, openingHost{h, func(s network.Stream) (network.Stream, error) {
			failed.Store(true)
			return nil, errors.Join(errStranger, s.Reset())
		}}, pubsub.WithRawTracer(&events))
		visit(t, h, testProtocol, true)
		waittest.Until(t, "it drops the queue", func() bool { return failed.Load() && len(p.ListPeers("")) == 0 })
		if events.closed.Load() > 0 {
			t.Error("it says so")
		}
	},
	"GraftsAllAtDegreeZero": func(t *testing.T, h host.Host) {
		params := pubsub.DefaultGossipSubParams()
		params.D, params.Dlo, params.Dhi, params.Dout, params.Dscore = 0, 0, 0, 0, 0
		p := bare(t.Context(), t, h, pubsub.WithGossipSubParams(params), pubsub.WithFloodPublish(true),
			pubsub.WithPeerFilter(func(_ peer.ID, topic string) bool { return topic == "open" }))
		v := visit(t, h, testProtocol, true)
		v.subscribe(p, "open")
		v.subscribe(p, "filtered")
		waittest.Until(t, "its stream is in use", func() bool { return size(p, "peers") == 1 })
		relay(t, p, "open")
		must(t, relay(t, p, "filtered").Publish(t.Context(), []byte{1}))
		var grafted []string
		for _, rpc := range readUntil(t, v.accept(), func(rpc *pb.RPC) bool { return len(rpc.GetPublish()) > 0 }) {
			for _, g := range rpc.GetControl().GetGraft() {
				grafted = append(grafted, g.GetTopicID())
			}
		}
		if !slices.Equal(grafted, []string{"open"}) {
			t.Errorf("it grafts on %v", grafted)
		}
	},
	"ReleasesMessagesAtAHeartbeat": func(t *testing.T, h host.Host) {
		params := pubsub.DefaultGossipSubParams()
		params.HistoryLength, params.HistoryGossip, params.HeartbeatInitialDelay = 1, 0, time.Hour
		idle := bare(t.Context(), t, h, pubsub.WithGossipSubParams(params))
		must(t, relay(t, idle, testTopic).Publish(t.Context(), []byte{1}))
		waittest.Until(t, "it keeps the message", func() bool { return size(idle, "mcache", "msgs") == 1 })

		params.HeartbeatInitialDelay, params.HeartbeatInterval = 0, time.Millisecond
		beating := bare(t.Context(), t, newHost(t), pubsub.WithGossipSubParams(params))
		topic := relay(t, beating, testTopic)
		sub, err := topic.Subscribe()
		must(t, err)
		must(t, topic.Publish(t.Context(), []byte{1}))
		_, err = sub.Next(t.Context())
		must(t, err)
		waittest.Until(t, "it lets the message go", func() bool { return size(beating, "mcache", "msgs") == 0 })
	},
	"TagsPeersOnlyInNewGossipSub": func(t *testing.T, h host.Host) {
		tags := func(h host.Host, p *pubsub.PubSub) bool {
			relay(t, p, testTopic)
			v := visit(t, h, testProtocol, false)
			v.send(graft(testTopic))
			waittest.Until(t, "it is in the mesh", func() bool { return meshSize(p, testTopic) == 1 })
			return h.ConnManager().IsProtected(v.ID(), "")
		}
		other := newHost(t)
		usual, err := pubsub.NewGossipSub(t.Context(), other, bareOptions()...)
		must(t, err)
		if with, without := tags(other, usual), tags(h, bare(t.Context(), t, h)); !with || without {
			t.Errorf("NewGossipSub tags: %t, NewGossipSubWithRouter: %t", with, without)
		}
	},
	"GraftsAPeerWithoutOurStream": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h)
		relay(t, p, testTopic)
		visit(t, h, testProtocol, false).send(graft(testTopic))
		waittest.Until(t, "it is in the mesh", func() bool { return meshSize(p, testTopic) == 1 })
	},
	"LetsAPeerChooseItsBackoff": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h)
		relay(t, p, testTopic)
		v := visit(t, h, testProtocol, true)
		v.send(pruneForEver(testTopic))
		waittest.Until(t, "it backs off for years", func() bool { return backoffOf(p, testTopic, v.ID()) > 10_000*time.Hour })
	},
	"KeepsExtensionsUnlessClaimed": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h)
		v := visit(t, h, testProtocol, true)
		v.subscribe(p, testTopic)
		must(t, v.out.Close())
		waittest.Until(t, "it has seen the stream end", func() bool { return len(p.ListPeers(testTopic)) == 0 })
		if size(p, "extensions", "peerExtensions") != 1 {
			t.Error("it forgets them")
		}
	},
	"KeepsSignedAddresses": func(t *testing.T, h host.Host) {
		p := bare(t.Context(), t, h)
		waittest.Until(t, "it keeps addresses", func() bool {
			visit(t, h, testProtocol, true) // It may not have been listening for the last one.
			return addressesIn(p) > 0
		})
	},
	"NeverCancelsAStreamsContext": func(t *testing.T, h host.Host) {
		ctx := newCountingContext(t)
		p := bare(ctx, t, h)
		relay(t, p, "hello")
		before := ctx.children.Load()
		const visitors = 3
		comeAndGo(t, h, testProtocol, visitors)
		waittest.Until(t, "all have left", func() bool { return size(p, "peers") == 0 })
		if left := ctx.children.Load() - before; left < visitors {
			t.Errorf("%d visitors left %d contexts behind", visitors, left)
		}
	},
}

type busHost struct {
	host.Host
	bus event.Bus
}

func (h busHost) EventBus() event.Bus { return h.bus }

func meshSize(p *pubsub.PubSub, topic string) int {
	return inRouter(p, func(g reflect.Value) int { return private(g, "mesh").MapIndex(reflect.ValueOf(topic)).Len() })
}

func comeAndGo(t *testing.T, h host.Host, id protocol.ID, visitors int) {
	for range visitors {
		v := visit(t, h, id, true)
		v.accept()
		must(t, v.Close())
	}
}

func TestPubsub(t *testing.T) {
	listed, err := os.ReadFile("doc.go")
	must(t, err)
	if count := bytes.Count(listed, []byte("//   - ")); count != len(assumptions) {
		t.Errorf("the package comment lists %d assumptions, and %d are tested", count, len(assumptions))
	}
	for name, test := range assumptions {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if !bytes.Contains(listed, []byte("- "+name+" (")) {
				t.Error("the package comment does not list it")
			}
			test(t, newHost(t))
		})
	}
}

func TestNothingElseImportsPubsub(t *testing.T) {
	var importers []string
	must(t, filepath.WalkDir("../..", func(path string, entry os.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		found, _ := build.ImportDir(path, 0) // A folder with no Go files has no imports.
		if slices.Contains(found.Imports, reflect.TypeFor[pubsub.PubSub]().PkgPath()) {
			importers = append(importers, found.Name)
		}
		return nil
	}))
	if !slices.Equal(importers, []string{"gossip"}) {
		t.Errorf("pubsub is imported by %v", importers)
	}
}
