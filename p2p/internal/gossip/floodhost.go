package gossip

import (
	"context"
	"errors"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"

	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

var errStranger = errors.New("not a member")

// floodHost is the host as the round router sees it. The router hears only
// of the peers that we introduce, and can open streams to members alone.
type floodHost struct {
	host.Host
	cfg     FloodConfig
	bus     event.Bus
	emitter event.Emitter
	gate    *gate
	backlog *backlog
	// greeted is raised when a member opens a stream to us.
	greeted tasks.Signal
}

func newFloodHost(h host.Host, cfg FloodConfig) (*floodHost, error) {
	bus := eventbus.NewBus()
	emitter, err := bus.Emitter(new(event.EvtPeerProtocolsUpdated))
	if err != nil {
		return nil, err
	}
	return &floodHost{
		Host: h, cfg: cfg, bus: bus, emitter: emitter, backlog: newBacklog(cfg.Metrics), greeted: tasks.NewSignal(),
		gate: &gate{isMember: cfg.IsMember, isTopic: cfg.IsTopic, metrics: cfg.Metrics, peers: make(map[peer.ID]*subscriptions)},
	}, nil
}

func (h *floodHost) EventBus() event.Bus { return h.bus }

// reconcile gives the router a stream to each connected member, and to nobody
// else. Left alone, it gives up on a peer after four broken streams.
func (h *floodHost) reconcile() {
	for _, id := range h.cfg.Peers() {
		if !h.cfg.IsMember(id) {
			h.backlog.hangUp(id)
			continue
		}
		// The router skips a peer that it has. Only a closed emitter fails.
		_ = h.emitter.Emit(event.EvtPeerProtocolsUpdated{Peer: id, Added: []protocol.ID{h.cfg.Protocol}})
	}
}

func (h *floodHost) NewStream(ctx context.Context, id peer.ID, _ ...protocol.ID) (network.Stream, error) {
	if !h.cfg.IsMember(id) {
		h.backlog.OnClosedOutboundStream(id)
		return nil, errStranger
	}
	h.gate.restore(id)
	s, err := wire.OpenStream(ctx, h.Host, id, h.cfg.Protocol)
	if err != nil {
		h.backlog.OnClosedOutboundStream(id)
		return nil, err
	}
	// A reset can block, so it must not run on the router's loop.
	open, hangUp := context.WithCancel(ctx)
	h.backlog.opened(id, hangUp)
	h.cfg.Tasks.Go(func() {
		<-open.Done()
		_ = s.Reset()
	})
	return &coalescer{Stream: s}, nil
}

func (h *floodHost) SetStreamHandler(id protocol.ID, serve network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) {
		from := s.Conn().RemotePeer()
		topics := h.gate.opened(from)
		defer h.gate.closed(from, topics)
		if h.cfg.IsMember(from) {
			h.greeted.Raise()
		}
		serve(&failedForGood{Stream: h.cfg.Intake(s)})
	})
}
