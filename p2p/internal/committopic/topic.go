// Package committopic spreads certified commits to followers and light clients.
//
// Validators announce records with the certificate that proves them, and each node
// relays an announcement once it has verified it. Anyone may join, so the topic has
// a router of its own: a crowd shares no loop, queue or worker with the round topics.
package committopic

import (
	"context"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/gossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// maxQueue is our announcements that wait for the router.
const maxQueue = 16

// Config is what the commit topic needs of the node.
type Config struct {
	Network block.Digest
	// Judge takes an announcement that is well formed, and not yet verified.
	Judge   func(from peer.ID, r message.RecordRange) gossip.Verdict
	Members *budget.Members
	Guard   *admission.Guard
	Tasks   *tasks.Group
	Metrics *metrics.Metrics
}

// Topic is a node's place on the commit topic.
type Topic struct {
	ctx    context.Context
	cfg    Config
	mesh   *gossip.Mesh
	outbox chan message.RecordRange
}

// Join relays announcements on a host until ctx ends.
func Join(ctx context.Context, h host.Host, cfg Config) (*Topic, error) {
	t := &Topic{ctx: ctx, cfg: cfg, outbox: make(chan message.RecordRange, maxQueue)}
	limits := admission.MessageLimits{MaxBytes: wire.MaxTopicRPCBytes, Await: func(from peer.ID, size int) error {
		return cfg.Guard.AwaitRPC(from, size, wire.MaxTopicControlBytes)
	}}
	var err error
	t.mesh, err = gossip.JoinMesh(ctx, h, gossip.MeshConfig{
		Network: cfg.Network, Validate: t.validate, Allow: t.allow, IsMember: cfg.Members.Has,
		Limit: func(s network.Stream) network.Stream { return cfg.Guard.Delimit(s, limits) },
	})
	return t, err
}

// Announce queues the last records of a range that fit in a message, and never blocks.
func (t *Topic) Announce(r message.RecordRange) {
	r.Records = r.Records[max(0, len(r.Records)-wire.MaxAnnouncedRecords):]
	r.Earliest = 0 // It says nothing of whoever relays the message.
	if len(r.Records) == 0 || r.Certificate == nil || !tasks.Offer(t.outbox, r) {
		t.cfg.Metrics.Drop(metrics.DropAnnounce)
	}
}

// Run publishes what is queued, until the topic ends.
func (t *Topic) Run() {
	for {
		select {
		case r := <-t.outbox:
			if t.mesh.Publish(t.ctx, r.Encode()) != nil {
				t.cfg.Metrics.Drop(metrics.DropAnnounce)
			}
		case <-t.ctx.Done():
			return
		}
	}
}

func (t *Topic) allow(from peer.ID, messages int) bool {
	allowed := t.cfg.Guard.AllowGossip(from, messages)
	if !allowed {
		t.cfg.Metrics.Refuse(metrics.RefuseRate)
	}
	return allowed
}

func (t *Topic) validate(from peer.ID, raw []byte) gossip.Verdict {
	if !t.cfg.Tasks.Enter() {
		return gossip.Ignore
	}
	defer t.cfg.Tasks.Leave()
	payer := t.cfg.Members.Requests(from)
	payer.Charge(budget.PriceRequest) // The worker is shared, so the member's next RPC waits instead.
	verdict := gossip.Reject
	if r, err := wire.DecodeAnnouncement(raw); err == nil {
		verdict = t.cfg.Judge(from, r)
	}
	if verdict == gossip.Reject {
		t.cfg.Metrics.Refuse(metrics.RefuseAnnouncement)
		payer.Charge(budget.PriceInvalid)
	}
	return verdict
}
