package p2p

import (
	"context"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// maxAnnounceQueue is our announcements that wait for the router.
const maxAnnounceQueue = 16

// commitTopic has a router of its own, and so shares no loop, queue or worker
// with the round topics.
type commitTopic struct {
	n      *Network
	topic  *pubsub.Topic
	outbox chan message.RecordRange
}

// Announce publishes certified records on the commit topic, and never blocks.
// Of more than 256 records the last are taken: receivers fetch what they miss.
func (n *Network) Announce(r message.RecordRange) {
	r.Records = r.Records[max(0, len(r.Records)-wire.MaxAnnouncedRecords):]
	r.Earliest = 0 // It says nothing of whoever relays the message.
	if n.topic == nil || len(r.Records) == 0 || r.Certificate == nil || !offer(n.topic.outbox, r) {
		n.metrics.drop(dropAnnounce)
	}
}

func newCommitTopic(n *Network) (_ *commitTopic, err error) {
	t := &commitTopic{n: n, outbox: make(chan message.RecordRange, maxAnnounceQueue)}
	limits := messageLimits{maxBytes: wire.MaxTopicRPCBytes, await: func(from peer.ID, size int) error {
		return n.quotas.awaitRPC(from, size, wire.MaxTopicControlBytes)
	}}
	h := guardedHost{n.host, func(s network.Stream, serve network.StreamHandler) { serve(n.delimit(s, limits)) }}
	t.topic, err = wire.JoinCommitTopic(n.ctx, h, n.cfg.Network, t.validate, t.allow, t.scoring())
	return t, err
}

// scoring prefers members, and peers that bring news first. One invalid message
// costs a peer its place in the mesh, and after two it is not heard for minutes.
// Silence costs nothing, since a light client never relays. Nor does sharing an
// IP address, since a whole network may.
func (t *commitTopic) scoring() pubsub.Option {
	const memberScore = 10
	return pubsub.WithPeerScore(&pubsub.PeerScoreParams{
		SkipAtomicValidation: true,
		Topics: map[string]*pubsub.TopicScoreParams{wire.CommitTopic(t.n.cfg.Network): {
			SkipAtomicValidation: true,
			TopicWeight:          1,
			TimeInMeshQuantum:    time.Second, // a divisor, even with no weight

			FirstMessageDeliveriesWeight: 0.1,
			FirstMessageDeliveriesCap:    100,
			FirstMessageDeliveriesDecay:  pubsub.ScoreParameterDecay(time.Minute),

			InvalidMessageDeliveriesWeight: -100, // times the square of their number
			InvalidMessageDeliveriesDecay:  pubsub.ScoreParameterDecay(time.Hour),
		}},
		AppSpecificWeight: 1,
		AppSpecificScore: func(id peer.ID) float64 {
			if t.n.isMember(id) {
				return memberScore
			}
			return 0
		},
		BehaviourPenaltyWeight:    -1,
		BehaviourPenaltyThreshold: 10,
		BehaviourPenaltyDecay:     pubsub.ScoreParameterDecay(time.Minute),
		DecayInterval:             pubsub.DefaultDecayInterval,
		DecayToZero:               pubsub.DefaultDecayToZero,
		RetainScore:               10 * time.Minute,
		SeenMsgTTL:                30 * time.Second,
	}, &pubsub.PeerScoreThresholds{GossipThreshold: -10, PublishThreshold: -50, GraylistThreshold: -200, OpportunisticGraftThreshold: 1})
}

func (t *commitTopic) run() {
	for {
		select {
		case r := <-t.outbox:
			if t.topic.Publish(t.n.ctx, r.Encode()) != nil {
				t.n.metrics.drop(dropAnnounce)
			}
		case <-t.n.ctx.Done():
			return
		}
	}
}

func (t *commitTopic) allow(from peer.ID, messages int) bool {
	allowed := t.n.quotas.allowGossip(from, messages)
	if !allowed {
		t.n.metrics.refuse(refuseRate)
	}
	return allowed
}

func (t *commitTopic) validate(_ context.Context, from peer.ID, m *pubsub.Message) pubsub.ValidationResult {
	if from == t.n.ID() {
		return pubsub.ValidationAccept
	}
	if !t.n.tasks.enter() {
		return pubsub.ValidationIgnore
	}
	defer t.n.tasks.leave()
	budget := t.n.budgets.requests(from)
	budget.charge(priceRequest) // The worker is shared, so the member's next RPC waits instead.
	verdict := Reject
	if r, err := wire.DecodeAnnouncement(m.GetData()); err == nil {
		verdict = t.n.cfg.Services.Announcement(from, r)
	}
	switch verdict {
	case Accept:
		return pubsub.ValidationAccept
	case Reject:
		t.n.metrics.refuse(refuseAnnouncement)
		budget.charge(priceInvalid)
		return pubsub.ValidationReject
	}
	return pubsub.ValidationIgnore
}
