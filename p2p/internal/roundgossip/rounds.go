package roundgossip

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// MaxQueue is our blocks that wait for the router.
const MaxQueue = 64

// Config is what the round topics need of the node.
type Config struct {
	Network block.Digest
	// Peers returns the connected peers of the network.
	Peers func() []peer.ID
	// Deliver takes a member's block, on the goroutine of that member's stream.
	Deliver func(from peer.ID, raw []byte)
	Members *budget.Members
	Guard   *admission.Guard
	Tasks   *tasks.Group
	Metrics *metrics.Metrics
	Log     *slog.Logger
}

type publication struct {
	epochRound
	raw []byte
}

// Rounds drives the round router, whose methods block, from one goroutine. Its own methods never block.
type Rounds struct {
	Router *gossip.Flood

	ctx    context.Context
	cfg    Config
	topics Topics

	wanted        atomic.Pointer[window]
	windowChanged tasks.Signal
	outbox        chan publication

	joined map[epochRound]gossip.Topic // owned by run
}

// New serves the round topics on a host until ctx ends.
func New(ctx context.Context, h host.Host, cfg Config) (*Rounds, error) {
	r := &Rounds{
		ctx: ctx, cfg: cfg, topics: TopicsOf(cfg.Network), windowChanged: tasks.NewSignal(),
		outbox: make(chan publication, MaxQueue), joined: make(map[epochRound]gossip.Topic),
	}
	r.wanted.Store(new(window))
	var err error
	r.Router, err = gossip.NewFlood(ctx, h, gossip.FloodConfig{
		Protocol: wire.NamesOf(cfg.Network).Rounds, Peers: cfg.Peers, IsMember: cfg.Members.Has,
		IsTopic: r.topics.isTopic, UnusedTopic: r.topics.Name(math.MaxUint64, math.MaxUint64),
		Intake: func(s network.Stream) network.Stream { return newIntake(ctx, &r.cfg, s, r.wants) },
		Tasks:  cfg.Tasks, Metrics: cfg.Metrics,
	})
	return r, err
}

// Start begins to join topics and to publish.
func (r *Rounds) Start() {
	r.cfg.Tasks.Go(r.run)
	r.cfg.Tasks.Go(func() { r.Router.Run(r.cfg.Log) })
}

// SetWindow subscribes to rounds low to high of an epoch, or to the lowest that the router can take.
func (r *Rounds) SetWindow(epoch block.Epoch, low, high block.Round) {
	w := &window{epoch: epoch, low: low}
	if high >= low {
		w.width = min(high-low, gossip.MaxTopics-1) + 1
	}
	r.wanted.Store(w)
	r.windowChanged.Raise()
}

func (r *Rounds) wants(topic string) bool {
	at, ok := r.topics.round(topic)
	return ok && r.wanted.Load().has(at)
}

// Publish queues a block, or drops it if the queue is full.
func (r *Rounds) Publish(epoch block.Epoch, round block.Round, raw []byte) {
	if len(raw) > block.MaxBytes || !tasks.Offer(r.outbox, publication{epochRound{epoch, round}, raw}) {
		r.cfg.Metrics.Drop(metrics.DropPublish)
	}
}

// Queued returns how many blocks wait for the router.
func (r *Rounds) Queued() int { return len(r.outbox) }

func (r *Rounds) run() {
	for {
		var err error
		select {
		case p := <-r.outbox:
			err = r.publish(p)
		case <-r.windowChanged:
			err = r.move(*r.wanted.Load())
		case <-r.ctx.Done():
			return
		}
		if err != nil && r.ctx.Err() == nil {
			r.cfg.Log.Error("the round router failed", "error", err)
		}
	}
}

func (r *Rounds) publish(p publication) error {
	if topic, ok := r.joined[p.epochRound]; ok {
		return topic.Publish(r.ctx, p.raw)
	}
	return r.Router.Publish(r.topics.Name(p.epoch, p.round), p.raw)
}

// move leaves before it joins, so peers never see more than [gossip.MaxTopics] topics.
// Our blocks go out between its steps.
func (r *Rounds) move(w window) error {
	var errs []error
	for at, topic := range r.joined {
		if !w.has(at) {
			delete(r.joined, at)
			errs = append(errs, topic.Leave(), r.flush())
		}
	}
	for i := range w.width {
		at := epochRound{w.epoch, w.low + i}
		if _, ok := r.joined[at]; !ok {
			errs = append(errs, r.join(at), r.flush())
		}
	}
	r.cfg.Metrics.Topics.Set(float64(len(r.joined)))
	return errors.Join(errs...)
}

func (r *Rounds) flush() error {
	select {
	case p := <-r.outbox:
		return r.publish(p)
	default:
		return nil
	}
}

func (r *Rounds) join(at epochRound) error {
	topic, err := r.Router.Join(r.topics.Name(at.epoch, at.round))
	if err == nil {
		r.joined[at] = topic
	}
	return err
}
