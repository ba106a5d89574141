package gossip

import (
	"sync"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
)

// gate inspects what peers send to the round router. It lets through a bounded
// number of members' subscriptions, and nothing else: [FloodConfig.Intake] has taken their blocks.
//
// A peer announces each subscription once, and the router can miss that: the
// peer was not yet a member here, or our own stream to it broke, on which the
// router forgets its topics. So the gate keeps every peer's subscriptions, and
// after either event adds them all to the peer's next RPC. Both events make us
// open a stream, to which the peer replies with an RPC: see [Flood.nudge].
type gate struct {
	isMember func(peer.ID) bool
	isTopic  func(string) bool
	metrics  *metrics.Metrics

	mu    sync.Mutex
	peers map[peer.ID]*subscriptions // of peers with a stream to us
}

type subscriptions struct {
	topics map[string]struct{}
	// missed says that the router may not know all of topics.
	missed bool
}

// opened starts afresh, since a stream begins with all of the peer's topics.
func (g *gate) opened(id peer.ID) *subscriptions {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.peers[id] = &subscriptions{topics: make(map[string]struct{})}
	return g.peers[id]
}

func (g *gate) closed(id peer.ID, s *subscriptions) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.peers[id] == s {
		delete(g.peers, id)
	}
}

// restore has a peer's subscriptions given to the router again.
func (g *gate) restore(id peer.ID) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if s := g.peers[id]; s != nil {
		s.missed = true
	}
}

func (g *gate) inspect(from peer.ID, rpc *pubsub.RPC) error {
	// There is no mesh and no lazy gossip to control.
	rpc.Control, rpc.Partial = nil, nil
	if len(rpc.Publish) > 0 {
		g.metrics.Refuse(metrics.RefuseStranger)
		rpc.Publish = nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	s := g.peers[from]
	if s == nil { // Its stream has closed.
		rpc.Subscriptions = nil
		return nil
	}
	rpc.Subscriptions = g.admit(s, g.isMember(from), rpc.Subscriptions)
	return nil
}

// admit records changes of subscription, and returns those for the router.
func (g *gate) admit(s *subscriptions, member bool, changes []*pb.RPC_SubOpts) []*pb.RPC_SubOpts {
	admitted := changes[:0]
	for _, change := range changes {
		switch topic := change.GetTopicid(); {
		case !change.GetSubscribe():
			delete(s.topics, topic)
			admitted = append(admitted, change)
		case len(s.topics) > MaxTopics || !g.isTopic(topic): // A nudge takes one more.
			g.metrics.Refuse(metrics.RefuseSubscription)
		case member:
			s.topics[topic] = struct{}{}
			admitted = append(admitted, change)
		default:
			s.topics[topic] = struct{}{}
			s.missed = true
		}
	}
	if member && s.missed {
		s.missed = false
		for topic := range s.topics {
			admitted = append(admitted, &pb.RPC_SubOpts{Topicid: &topic, Subscribe: new(true)})
		}
	}
	return admitted
}
