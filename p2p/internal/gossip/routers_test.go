package gossip

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"reflect"
	"runtime"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

var (
	testNetwork             = block.Digest{7}
	meshProtocol, meshTopic = wire.CommitRouter(testNetwork), wire.CommitTopic(testNetwork)
)

func newMesh(ctx context.Context, t *testing.T, h host.Host) *pubsub.PubSub {
	m, err := JoinMesh(ctx, h, MeshConfig{Network: testNetwork, Validate: func(peer.ID, []byte) Verdict { return Ignore }})
	must(t, err)
	p, _ := reflect.TypeAssert[*pubsub.PubSub](private(reflect.ValueOf(m.topic), "p"))
	return p
}

func newFlood(t *testing.T, h host.Host, members bool) *Flood {
	group := new(tasks.Group)
	t.Cleanup(group.Wait)
	f, err := NewFlood(t.Context(), h, FloodConfig{
		Protocol: testProtocol, Peers: h.Network().Peers, IsMember: func(peer.ID) bool { return members },
		IsTopic: func(string) bool { return true }, UnusedTopic: "unused",
		Intake: func(s network.Stream) network.Stream { return s }, Tasks: group, Metrics: metrics.New(),
	})
	must(t, err)
	group.Go(func() { f.Run(slog.New(slog.DiscardHandler)) })
	return f
}

// This one takes no stream from the routers, so they never learn that it has left.
func TestStrangerLeavesNothingBehind(t *testing.T) {
	h := newHost(t)
	mesh := newMesh(t.Context(), t, h)
	for id, p := range map[protocol.ID]*pubsub.PubSub{meshProtocol: mesh, testProtocol: newFlood(t, h, false).router} {
		v := visit(t, h, id, false)
		v.send(graft(meshTopic))
		waittest.Until(t, "the router has heard it", func() bool { return size(p, "extensions", "peerExtensions") == 1 })
		if meshSize(mesh, meshTopic) > 0 {
			t.Error("it has a place in the mesh")
		}
		must(t, v.Close())
		waittest.Until(t, "the router forgets it", func() bool { return size(p, "extensions", "peerExtensions") == 0 })
	}
}

func TestStrangerCannotChooseHowLongItIsRemembered(t *testing.T) {
	h := newHost(t)
	p := newMesh(t.Context(), t, h)
	v := visit(t, h, meshProtocol, true)
	v.accept()
	v.send(pruneForEver(meshTopic))
	waittest.Until(t, "the router backs off", func() bool { return backoffOf(p, meshTopic, v.ID()) > 0 })
	if backoff := backoffOf(p, meshTopic, v.ID()); backoff > pubsub.GossipSubPruneBackoff {
		t.Errorf("it is remembered for %s", backoff)
	}
	if addressesIn(p) > 0 {
		t.Error("the router keeps its addresses")
	}
}

func TestPeersThatLeftAreNotKeptByTheRoutersContext(t *testing.T) {
	h, ctx := newHost(t), newCountingContext(t)
	newMesh(ctx, t, h)
	before := ctx.children.Load()
	comeAndGo(t, h, meshProtocol, 10)
	waittest.Until(t, "their contexts are gone", func() bool {
		runtime.GC()
		return ctx.children.Load() <= before
	})
}

func TestRouterContextEndsThoseInUse(t *testing.T) {
	parent, end := context.WithCancel(t.Context())
	child, cancel := context.WithTimeout(routerContext(parent), time.Minute)
	defer cancel()
	runtime.GC()
	end()
	<-child.Done()
	if !errors.Is(child.Err(), context.Canceled) {
		t.Errorf("it ends with %v", child.Err())
	}
}

func TestAFailedStreamIsNotReadAgain(t *testing.T) {
	reads := 0
	s := &failedForGood{Stream: &tapped{read: func([]byte) (int, error) {
		reads++
		return 0, io.ErrNoProgress
	}}}
	for range 2 {
		if _, err := s.Read(nil); !errors.Is(err, io.ErrNoProgress) || reads != 1 {
			t.Errorf("got %v after %d reads", err, reads)
		}
	}
}

// Every member charges us for a nudge, and any member can ask for one by opening a stream.
func TestOneMemberCannotMakeUsFloodTheOthers(t *testing.T) {
	const greetings = 10
	h := newHost(t)
	f := newFlood(t, h, true)
	_, err := f.Join(testTopic)
	must(t, err)
	honest := visit(t, h, testProtocol, true)
	f.PeersChanged()
	in := honest.accept()
	faulty, start := visit(t, h, testProtocol, false), time.Now()
	for range greetings {
		faulty.out = nil
		faulty.send(new(pb.RPC))
		readUntil(t, in, func(rpc *pb.RPC) bool { return !rpc.GetSubscriptions()[0].GetSubscribe() })
	}
	if took := time.Since(start); took < (greetings-1)*nudgePause {
		t.Errorf("%d nudges went out in %s", greetings, took)
	}
}
