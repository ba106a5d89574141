package streams

import (
	"context"
	"log/slog"
	"sync"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Handler takes what peers send, but for blocks, and answers what they ask.
type Handler interface {
	Status(from peer.ID, s message.Status)
	Commits(from peer.ID, r message.CommitRange)
	Connected(id peer.ID, up bool)
	ServeBlocks(req message.BlockRequest, send func(raw []byte) error) error
	ServeCommits(from block.Index) (message.CommitRange, error)
}

// Watcher follows the answers to our requests.
type Watcher interface {
	Receiving(from peer.ID, bytes int)
	FetchEnded(from peer.ID, req message.BlockRequest)
}

// unwatched stands in for a missing [Watcher].
type unwatched struct{}

func (unwatched) Receiving(peer.ID, int)                   {}
func (unwatched) FetchEnded(peer.ID, message.BlockRequest) {}

// Config is what the streams need of the node. Only Watcher may be nil.
type Config struct {
	Network block.Digest
	Handler Handler
	Watcher Watcher
	// Pushed takes a block that came unasked, and Fetched one of an answer, which an error ends.
	Pushed  func(from peer.ID, raw []byte)
	Fetched func(from peer.ID, raw []byte) error
	// Linked hears of a new link before the Handler does, and whether it is the only one.
	Linked  func(id peer.ID, first bool)
	Members *budget.Members
	Guard   *admission.Guard
	Tasks   *tasks.Group
	Metrics *metrics.Metrics
	Log     *slog.Logger
}

// Streams holds the links of a host. It is safe for concurrent use, and its methods never block.
type Streams struct {
	ctx   context.Context
	cfg   Config
	host  host.Host
	names wire.Names
	// unanswered holds the reports of fetches that failed at once.
	unanswered chan func()

	mu    sync.Mutex
	links map[peer.ID]*link
}

// New serves the three protocols on a host until ctx ends.
func New(ctx context.Context, h host.Host, cfg Config) *Streams {
	if cfg.Watcher == nil {
		cfg.Watcher = unwatched{}
	}
	st := &Streams{ctx: ctx, cfg: cfg, host: h, names: wire.NamesOf(cfg.Network), unanswered: make(chan func(), maxUnanswered), links: make(map[peer.ID]*link)}
	st.handle(st.names.Blocks, func(l *link) tasks.Slots { return l.servingBlocks }, cfg.Guard.Request(st.serveBlocks))
	st.handle(st.names.Commits, func(l *link) tasks.Slots { return l.servingCommits }, cfg.Guard.Request(st.serveCommits))
	st.handle(st.names.Push, func(l *link) tasks.Slots { return l.receiving }, st.receivePushes)
	return st
}

// Start begins to report the fetches that fail at once.
func (st *Streams) Start() { st.cfg.Tasks.Go(st.reportUnanswered) }

// handle serves a protocol, within each peer's slots for it.
func (st *Streams) handle(id protocol.ID, slotsOf func(*link) tasks.Slots, serve func(network.Stream) error) {
	guard := st.cfg.Guard
	st.host.SetStreamHandler(id, func(s network.Stream) {
		var slots tasks.Slots // A peer that has left has none.
		l := st.openLink(s.Conn().RemotePeer())
		if l != nil {
			slots = slotsOf(l)
		}
		guard.InSlot(slots, s, func() {
			// The Handler hears of a peer before it hears from it.
			select {
			case <-l.up:
				guard.Finish(s, serve(guard.Meter(s)))
			case <-l.ctx.Done():
				_ = s.Reset()
			}
		})
	})
}
