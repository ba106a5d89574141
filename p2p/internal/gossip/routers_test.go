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
