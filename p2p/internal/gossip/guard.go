package gossip

import (
	"reflect"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"golang.org/x/time/rate"
)

// maxMessagesPerSecond is for any one peer. The router keeps the ID of each
// message for up to a minute beyond seenTTL.
const maxMessagesPerSecond = 2000

// guard keeps peers from leaving state in the commit topic's router. All its
// methods run on the router's loop.
//
// The router scores a peer, and forgets it, only through our own stream to it.
// One that refuses that stream could send invalid messages unpunished, and keep
// a place in the mesh for ever. An honest peer learns of our subscription on
// that stream, so it has nothing to say before.
type guard struct {
	noTracer
	allow func(from peer.ID, messages int) bool
	peers map[peer.ID]*rate.Limiter // those to which we have a stream
}

func (g *guard) OnNewOutboundStream(id peer.ID, _ protocol.ID) {
	g.peers[id] = rate.NewLimiter(maxMessagesPerSecond, maxMessagesPerSecond)
}

func (g *guard) OnClosedOutboundStream(id peer.ID) { delete(g.peers, id) }

// inspect lets a subscription stand in any case, since it is sent only once.
func (g *guard) inspect(from peer.ID, rpc *pubsub.RPC) error {
	limiter, count := g.peers[from], max(1, len(rpc.Publish))
	if limiter == nil || g.allow != nil && !g.allow(from, count) || !limiter.AllowN(time.Now(), count) {
		rpc.Publish, rpc.Control = nil, nil
	}
	for _, prune := range rpc.GetControl().GetPrune() {
		// The router would keep the peer's name for as long as it asks.
		prune.Backoff = new(min(prune.GetBackoff(), uint64(pubsub.GossipSubPruneBackoff/time.Second)))
		prune.Peers = nil
	}
	return nil
}

// features describes a router that is like a standard version of gossipsub.
//
// It also claims extensions, which changes nothing on the wire as it offers none.
// Pubsub notes the extensions of every peer that sends an RPC, and without the
// claim it never deletes the note.
func features(like protocol.ID) pubsub.GossipSubFeatureTest {
	return func(f pubsub.GossipSubFeature, _ protocol.ID) bool {
		return f == pubsub.GossipSubFeatureExtensions || pubsub.GossipSubDefaultFeatures(f, like)
	}
}

// recordless keeps peers' signed addresses from a router, which would hold them
// for peer exchange long after they have left.
type recordless struct{ host.Host }

func (h recordless) EventBus() event.Bus { return recordlessBus{h.Host.EventBus()} }

type recordlessBus struct{ event.Bus }

// Subscribe knows the router's address book by its interest in disconnections.
func (b recordlessBus) Subscribe(events any, options ...event.SubscriptionOpt) (event.Subscription, error) {
	list, _ := events.([]any)
	if slices.ContainsFunc(list, func(e any) bool { return reflect.TypeOf(e) == reflect.TypeFor[*event.EvtPeerConnectednessChanged]() }) {
		return eventbus.NewBus().Subscribe(events, options...)
	}
	return b.Bus.Subscribe(events, options...)
}
