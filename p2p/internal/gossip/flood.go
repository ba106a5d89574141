package gossip

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
)

const (
	// reconcileEvery is how soon a stream that the router gave up on is reopened.
	reconcileEvery = time.Second
	// nudgePause follows each nudge. A nudge goes to every member, and each charges us for
	// it. Without the pause, faulty members could open streams until the honest throttle us.
	nudgePause = 50 * time.Millisecond
)

// FloodConfig describes a [Flood].
type FloodConfig struct {
	Protocol protocol.ID
	// Peers returns the connected peers, of which only members are sent anything.
	Peers    func() []peer.ID
	IsMember func(peer.ID) bool
	// IsTopic says which subscriptions are kept. UnusedTopic is one on which nobody publishes.
	IsTopic     func(string) bool
	UnusedTopic string
	// Intake wraps each stream that a peer opens. It must take the messages out, since
	// the router delivers none. It is not read again after a failure.
	Intake  func(network.Stream) network.Stream
	Tasks   *tasks.Group
	Metrics *metrics.Metrics
}

// Flood is a router with no mesh: it sends our messages to the subscribed members, and
// forwards none. Its methods wait for the router, but for no peer.
type Flood struct {
	ctx          context.Context
	host         *floodHost
	router       *pubsub.PubSub
	peersChanged tasks.Signal
}

// NewFlood runs a router until ctx ends.
func NewFlood(ctx context.Context, h host.Host, cfg FloodConfig) (*Flood, error) {
	seen, err := newFloodHost(h, cfg)
	if err != nil {
		return nil, err
	}
	router, err := newFloodRouter(ctx, seen)
	if err != nil {
		return nil, err
	}
	return &Flood{ctx: ctx, host: seen, router: router, peersChanged: tasks.NewSignal()}, nil
}

// PeersChanged says that a peer has come, or that the members are others. It never blocks.
func (f *Flood) PeersChanged() { f.peersChanged.Raise() }

// Run keeps the router in step with the peers, until the router ends.
func (f *Flood) Run(log *slog.Logger) {
	tick := time.NewTicker(reconcileEvery)
	defer tick.Stop()
	greeted := f.host.greeted // nil during a pause, in which greetings merge
	var rested <-chan time.Time
	for {
		select {
		case <-rested:
			greeted = f.host.greeted
		case <-greeted:
			greeted, rested = nil, time.After(nudgePause)
			if err := f.nudge(); err != nil && f.ctx.Err() == nil {
				log.Error("the round router failed", "error", err)
			}
		case <-f.peersChanged:
			f.host.reconcile()
		case <-tick.C:
			f.host.reconcile()
		case <-f.ctx.Done():
			return
		}
	}
}

// nudge sends every member an RPC that changes nothing, by joining and leaving
// a topic that is never used. That lets their [gate] restore our subscriptions.
func (f *Flood) nudge() error {
	unused, err := f.Join(f.host.cfg.UnusedTopic)
	if err != nil {
		return err
	}
	return unused.Leave()
}

// Subscribers returns the members to which a message of a topic would be sent.
func (f *Flood) Subscribers(topic string) []peer.ID { return f.router.ListPeers(topic) }

// Subscriptions returns the topics that are kept for a peer, member or not.
func (f *Flood) Subscriptions(id peer.ID) []string {
	g := f.host.gate
	g.mu.Lock()
	defer g.mu.Unlock()
	if s := g.peers[id]; s != nil {
		return slices.Sorted(maps.Keys(s.topics))
	}
	return nil
}

// Publish sends a message on a topic that is not joined.
func (f *Flood) Publish(name string, data []byte) error {
	topic, err := f.router.Join(name)
	if err != nil {
		return err
	}
	return errors.Join(topic.Publish(f.ctx, data), topic.Close())
}

// Topic is one that a [Flood] has joined.
type Topic struct {
	topic  *pubsub.Topic
	cancel pubsub.RelayCancelFunc
}

// Join tells every member that we want a topic. It relays rather than subscribes,
// since the intake leaves nothing for a subscription's queue to hold.
func (f *Flood) Join(name string) (Topic, error) {
	topic, err := f.router.Join(name)
	if err != nil {
		return Topic{}, err
	}
	cancel, err := topic.Relay()
	if err != nil {
		return Topic{}, errors.Join(err, topic.Close())
	}
	return Topic{topic, cancel}, nil
}

// Publish sends a message on the topic.
func (t Topic) Publish(ctx context.Context, data []byte) error { return t.topic.Publish(ctx, data) }

// Leave undoes [Flood.Join].
func (t Topic) Leave() error {
	t.cancel()
	return t.topic.Close()
}
