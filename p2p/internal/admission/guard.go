package admission

import (
	"context"
	"errors"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// ErrInvalidBlock ends a stream on which the node refused a block.
var ErrInvalidBlock = errors.New("invalid block")

// Guard stands before everything that serves a stream. It slows strangers down to their
// rates. Each draws on its own quota first, so one alone cannot use up that of all.
// A member has slots here, but pays from its budget. It is safe for concurrent use,
// and its fields may be changed until the first peer connects.
type Guard struct {
	// Each is given to every peer, and All is shared by the strangers.
	Each Rates
	All  *Quota
	// Working leaves half of the processors to consensus, whatever strangers ask for.
	Working tasks.Slots

	ctx     context.Context
	host    host.Host
	members *budget.Members
	tasks   *tasks.Group
	metrics *metrics.Metrics
	log     *slog.Logger

	mu    sync.Mutex
	peers map[peer.ID]*Quota // of connected peers
}

// NewGuard makes each stream that a peer opens to a host wait its turn before its
// protocol is even known. That covers identify, and protocols that we do not speak.
func NewGuard(ctx context.Context, h host.Host, members *budget.Members, group *tasks.Group, counts *metrics.Metrics, log *slog.Logger) (*Guard, error) {
	g := &Guard{
		Each: strangerRates, All: newQuota(allStrangersRates, maxStrangerRequests), Working: make(tasks.Slots, max(2, runtime.GOMAXPROCS(0)/2)),
		ctx: ctx, host: h, members: members, tasks: group, metrics: counts, log: log, peers: make(map[peer.ID]*Quota),
	}
	all, ok := h.Network().(*swarm.Swarm)
	if !ok {
		return nil, errors.New("the libp2p host has no swarm")
	}
	negotiate := all.StreamHandler()
	all.SetStreamHandler(func(s network.Stream) {
		if err := g.awaitStream(s.Conn().RemotePeer()); err != nil {
			g.Finish(s, err)
			return
		}
		negotiate(queued{s})
	})
	return g, nil
}

// queued is a stream that a peer has opened. libp2p gives it 10 s to agree on a
// protocol, but on a slow link our side of that waits behind our other answers.
type queued struct{ network.Stream }

func (s queued) SetDeadline(t time.Time) error {
	if t.IsZero() {
		return s.Stream.SetDeadline(t)
	}
	return errors.Join(s.SetReadDeadline(t), s.SetWriteDeadline(t.Add(wire.LongestQueue)))
}

// InSlot runs serve in one of some slots. If none is free, or the network has closed, it resets the stream.
func (g *Guard) InSlot(slots tasks.Slots, s network.Stream, serve func()) {
	if !g.tasks.Enter() {
		_ = s.Reset()
		return
	}
	defer g.tasks.Leave()
	if !slots.Take() {
		g.metrics.Refuse(metrics.RefuseBusy)
		_ = s.Reset()
		return
	}
	defer slots.Release()
	serve()
}

// Finish closes a stream, or resets it after an error.
func (g *Guard) Finish(s network.Stream, err error) {
	if err == nil {
		_ = s.Close()
		return
	}
	g.CountRefusal(s.Conn().RemotePeer(), err)
	g.log.Debug("stream failed", "peer", s.Conn().RemotePeer(), "protocol", s.Protocol(), "error", err)
	_ = s.Reset()
}

// CountRefusal also charges a member, if the error proves it faulty.
func (g *Guard) CountRefusal(from peer.ID, err error) {
	switch {
	case errors.Is(err, ErrOverQuota):
		g.metrics.Refuse(metrics.RefuseRate)
		return
	case errors.Is(err, block.ErrOversized):
		g.metrics.Refuse(metrics.RefuseOversized)
	case errors.Is(err, block.ErrMalformed):
		g.metrics.Refuse(metrics.RefuseMalformed)
	case !errors.Is(err, ErrInvalidBlock):
		return
	}
	g.members.Requests(from).Charge(budget.PriceInvalid)
}
