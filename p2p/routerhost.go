package p2p

import (
	"context"
	"errors"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
)

var errStranger = errors.New("not a member")

// routerHost is the host as the round router sees it. The router hears only
// of the peers that we introduce, and can open streams to members alone.
type routerHost struct {
	host.Host
	n       *Network
	bus     event.Bus
	emitter event.Emitter
	gate    *gate
	backlog *backlog
	// greeted is raised when a member opens a stream to us.
	greeted signal
}

func newRouterHost(n *Network) (*routerHost, error) {
	bus := eventbus.NewBus()
	emitter, err := bus.Emitter(new(event.EvtPeerProtocolsUpdated))
	if err != nil {
		return nil, err
	}
	return &routerHost{
		Host: n.host, n: n, bus: bus, emitter: emitter,
		gate: newGate(n), backlog: newBacklog(n.metrics), greeted: newSignal(),
	}, nil
}

func (h *routerHost) EventBus() event.Bus { return h.bus }

// reconcile gives the router a stream to each connected member, and to nobody
// else. Left alone, it gives up on a peer after four broken streams.
func (h *routerHost) reconcile() {
	for _, id := range h.n.Peers() {
		if !h.n.isMember(id) {
			h.backlog.hangUp(id)
			continue
		}
		// The router skips a peer that it has. Only a closed emitter fails.
		_ = h.emitter.Emit(event.EvtPeerProtocolsUpdated{Peer: id, Added: []protocol.ID{h.n.names.rounds}})
	}
}

func (h *routerHost) NewStream(ctx context.Context, id peer.ID, _ ...protocol.ID) (network.Stream, error) {
	if !h.n.isMember(id) {
		h.backlog.OnClosedOutboundStream(id)
		return nil, errStranger
	}
	h.gate.restore(id)
	s, err := h.n.openStream(ctx, id, h.n.names.rounds)
	if err != nil {
		h.backlog.OnClosedOutboundStream(id)
		return nil, err
	}
	// A reset can block, so it must not run on the router's loop.
	open, hangUp := context.WithCancel(ctx)
	h.backlog.opened(id, hangUp)
	h.n.tasks.spawn(func() {
		<-open.Done()
		_ = s.Reset()
	})
	return &coalescer{Stream: s}, nil
}

func (h *routerHost) SetStreamHandler(id protocol.ID, serve network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) {
		from := s.Conn().RemotePeer()
		defer h.gate.closed(from, h.gate.opened(from))
		if h.n.isMember(from) {
			h.greeted.raise()
		}
		serve(h.n.newIntake(s))
	})
}
