package p2p

import (
	"errors"
	"math"
	"sync/atomic"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// maxWindow is the most round topics that a node subscribes to.
	maxWindow = 1024
	// maxPublishQueue is our blocks that wait for the router.
	maxPublishQueue = 64
	// reconcileEvery is how soon a stream that the router gave up on is reopened.
	reconcileEvery = time.Second
)

// epochRound names a round topic.
type epochRound struct {
	epoch block.Epoch
	round block.Round
}

// window is the width rounds from low up.
type window struct {
	epoch      block.Epoch
	low, width block.Round
}

func (w window) has(r epochRound) bool {
	return r.epoch == w.epoch && r.round >= w.low && r.round-w.low < w.width
}

type publication struct {
	epochRound
	raw []byte
}

type subscription struct {
	topic  *pubsub.Topic
	cancel pubsub.RelayCancelFunc
}

// rounds drives the round router, whose methods block, from one goroutine.
type rounds struct {
	n      *Network
	host   *routerHost
	router *pubsub.PubSub

	wanted                      atomic.Pointer[window]
	windowChanged, peersChanged signal
	outbox                      chan publication

	joined map[epochRound]subscription // owned by run
}

// SetWindow subscribes to the topics of rounds low to high of an epoch, and to
// no others. If high is below low there are none. Of a window wider than 1,024
// rounds the lowest are taken. The latest call wins.
func (n *Network) SetWindow(epoch block.Epoch, low, high block.Round) {
	w := &window{epoch: epoch, low: low}
	if high >= low {
		w.width = min(high-low, maxWindow-1) + 1
	}
	n.rounds.wanted.Store(w)
	n.rounds.windowChanged.raise()
}

// Publish sends an encoded block to the members subscribed to its round, which
// need not be in our own window. The caller must not change raw afterwards.
func (n *Network) Publish(epoch block.Epoch, round block.Round, raw []byte) {
	if n.cfg.DropGossip {
		return
	}
	if len(raw) > block.MaxBytes || !offer(n.rounds.outbox, publication{epochRound{epoch, round}, raw}) {
		n.metrics.drop(dropPublish)
	}
}

func newRounds(n *Network) (*rounds, error) {
	h, err := newRouterHost(n)
	if err != nil {
		return nil, err
	}
	router, err := newRouter(n, h)
	if err != nil {
		return nil, err
	}
	return &rounds{
		n: n, host: h, router: router,
		windowChanged: newSignal(), peersChanged: newSignal(),
		outbox: make(chan publication, maxPublishQueue),
		joined: make(map[epochRound]subscription),
	}, nil
}

func (r *rounds) run() {
	tick := time.NewTicker(reconcileEvery)
	defer tick.Stop()
	for {
		var err error
		select {
		case p := <-r.outbox:
			err = r.publish(p)
		case <-r.windowChanged:
			err = r.move(*r.wanted.Load())
		case <-r.host.greeted:
			err = r.nudge()
		case <-r.peersChanged:
			r.host.reconcile()
		case <-tick.C:
			r.host.reconcile()
		case <-r.n.ctx.Done():
			return
		}
		if err != nil && r.n.ctx.Err() == nil {
			r.n.log.Error("the round router failed", "error", err)
		}
	}
}

func (r *rounds) publish(p publication) error {
	if s, ok := r.joined[p.epochRound]; ok {
		return s.topic.Publish(r.n.ctx, p.raw)
	}
	topic, err := r.router.Join(r.n.names.topic(p.epochRound))
	if err != nil {
		return err
	}
	return errors.Join(topic.Publish(r.n.ctx, p.raw), topic.Close())
}

// move leaves before it joins, so peers never see more than maxWindow topics.
// Our blocks go out between its steps.
func (r *rounds) move(w window) error {
	var errs []error
	for at := range r.joined {
		if !w.has(at) {
			errs = append(errs, r.leave(at), r.flush())
		}
	}
	for i := range w.width {
		at := epochRound{w.epoch, w.low + i}
		if _, ok := r.joined[at]; !ok {
			errs = append(errs, r.join(at), r.flush())
		}
	}
	r.n.metrics.topics.Set(float64(len(r.joined)))
	return errors.Join(errs...)
}

func (r *rounds) flush() error {
	select {
	case p := <-r.outbox:
		return r.publish(p)
	default:
		return nil
	}
}

// join relays rather than subscribes: the validator has already delivered a
// block, so there is nothing for a subscription's queue to hold.
func (r *rounds) join(at epochRound) error {
	topic, err := r.router.Join(r.n.names.topic(at))
	if err != nil {
		return err
	}
	cancel, err := topic.Relay()
	if err != nil {
		return errors.Join(err, topic.Close())
	}
	r.joined[at] = subscription{topic, cancel}
	return nil
}

func (r *rounds) leave(at epochRound) error {
	s := r.joined[at]
	delete(r.joined, at)
	s.cancel()
	return s.topic.Close()
}

// nudge sends every member an RPC that changes nothing, by joining and leaving
// a topic that is never used. That lets their [gate] restore our subscriptions.
func (r *rounds) nudge() error {
	unused := epochRound{math.MaxUint64, math.MaxUint64}
	if err := r.join(unused); err != nil {
		return err
	}
	return r.leave(unused)
}
