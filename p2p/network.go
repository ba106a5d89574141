package p2p

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/budget"
	"github.com/mysticeti-go/mysticeti/p2p/internal/committopic"
	"github.com/mysticeti-go/mysticeti/p2p/internal/discovery"
	"github.com/mysticeti-go/mysticeti/p2p/internal/faults"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/roundgossip"
	"github.com/mysticeti-go/mysticeti/p2p/internal/services"
	"github.com/mysticeti-go/mysticeti/p2p/internal/streams"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Network is a node's connection to its peers. It is safe for concurrent use,
// and only Close, Throttle and the methods that take a context block.
type Network struct {
	cfg     Config
	log     *slog.Logger
	metrics *metrics.Metrics

	cancel  context.CancelFunc
	tasks   tasks.Group
	started atomic.Bool
	close   func() error

	// These lie under the host's streams.
	members *budget.Members
	faults  faults.Table
	gater   *admission.Gater
	windows *admission.Windows

	host   host.Host
	events event.Subscription
	guard  *admission.Guard

	// These speak the protocols, and know nothing of each other.
	streams   *streams.Streams
	discovery *discovery.Discovery
	rounds    *roundgossip.Rounds
	topic     *committopic.Topic // nil without Services
}

// New listens, but admits and dials nobody before [Network.Start].
func New(cfg Config) (*Network, error) {
	if cfg.Handler == nil {
		return nil, errors.New("p2p: the config needs a Handler")
	}
	for _, addr := range cfg.Announce {
		if !wire.HasTransport(addr) || manet.IsIPUnspecified(addr) {
			return nil, fmt.Errorf("announce address %q cannot be dialled: write /ip4/IP/tcp/PORT or /dns4/HOST/tcp/PORT, as peers reach this node", addr)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	n := &Network{cfg: cfg, log: cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)), metrics: metrics.New(), cancel: cancel}
	n.close = sync.OnceValue(n.shutDown)
	if err := n.open(ctx); err != nil {
		_ = n.Close() // The first error is the cause.
		return nil, err
	}
	return n, nil
}

func (n *Network) open(ctx context.Context) error {
	if err := n.openHost(ctx); err != nil {
		return err
	}
	if err := n.openProtocols(ctx); err != nil {
		return err
	}
	// One at a time, or libp2p is content if any of them works.
	for _, addr := range n.cfg.Listen {
		if err := n.host.Network().Listen(addr); err != nil {
			return fmt.Errorf("cannot listen on %s (choose a free port on an address of this machine): %w", addr, err)
		}
	}
	return n.metrics.Register(n.cfg.Metrics)
}

func (n *Network) openHost(ctx context.Context) (err error) {
	n.members = budget.New(ctx, n.metrics)
	n.gater = admission.NewGater(n.members, n.faults.Blocked, n.metrics)
	n.windows = admission.NewWindows(n.members, slices.Clone(n.cfg.Bootstrap), n.metrics)
	muxer := n.members.Brake(n.windows)
	if n.cfg.Faults {
		muxer = n.faults.Muxer(muxer)
	}
	n.host, err = newHost(n.cfg, n.gater, n.metrics.Traffic, muxer)
	if err != nil {
		return fmt.Errorf("create the libp2p host: %w", err)
	}
	n.events, err = n.host.EventBus().Subscribe(peerEvents)
	if err != nil {
		return fmt.Errorf("watch peers: %w", err)
	}
	n.guard, err = admission.NewGuard(ctx, n.host, n.members, &n.tasks, n.metrics, n.log)
	return err
}

func (n *Network) openProtocols(ctx context.Context) (err error) {
	cfg := n.cfg
	watcher, _ := cfg.Handler.(FetchWatcher)
	n.streams = streams.New(ctx, n.host, streams.Config{
		Network: cfg.Network, Handler: cfg.Handler, Watcher: watcher, Linked: n.linked, Pushed: n.unasked(Push),
		Fetched: func(from peer.ID, raw []byte) error { return cfg.Handler.Block(from, raw, Fetch) },
		Members: n.members, Guard: n.guard, Tasks: &n.tasks, Metrics: n.metrics, Log: n.log,
	})
	n.discovery, err = discovery.New(ctx, n.host, discovery.Config{
		Network: cfg.Network, Bootstrap: cfg.Bootstrap, Listens: len(cfg.Listen) > 0, Addresses: cfg.Addresses,
		Peers: n.streams.Peers, IsMember: n.members.Has, Guard: n.guard, Tasks: &n.tasks, Log: n.log,
	})
	if err != nil {
		return fmt.Errorf("create the DHT: %w", err)
	}
	n.rounds, err = roundgossip.New(ctx, n.host, roundgossip.Config{
		Network: cfg.Network, Peers: n.streams.Peers, Deliver: n.unasked(Gossip),
		Members: n.members, Guard: n.guard, Tasks: &n.tasks, Metrics: n.metrics, Log: n.log,
	})
	if err != nil {
		return fmt.Errorf("create the round router: %w", err)
	}
	if cfg.Services == nil {
		return nil
	}
	n.topic, err = committopic.Join(ctx, n.host, committopic.Config{
		Network: cfg.Network, Judge: n.judge, Members: n.members, Guard: n.guard, Tasks: &n.tasks, Metrics: n.metrics,
	})
	if err != nil {
		return fmt.Errorf("join the commit topic: %w", err)
	}
	services.Serve(n.host, services.Config{Network: cfg.Network, Source: cfg.Services, Members: n.members, Guard: n.guard, Log: n.log})
	return nil
}

// unasked returns what hands the Handler a block that we did not ask for, at its sender's expense.
func (n *Network) unasked(via Path) func(from peer.ID, raw []byte) {
	return func(from peer.ID, raw []byte) {
		n.members.TakeBlock(from, len(raw), func() error { return n.cfg.Handler.Block(from, raw, via) })
	}
}

// Start begins to dial peers, admit them and call the Handler.
func (n *Network) Start() {
	if n.started.Swap(true) {
		return
	}
	n.gater.Open(n.host.Network())
	n.tasks.Go(n.watchPeers)
	n.streams.Start()
	n.rounds.Start()
	if n.topic != nil {
		n.tasks.Go(n.topic.Run)
	}
	n.discovery.Start()
}

// Close disconnects, and returns when no Handler method is running. It does
// not report the peers as down.
func (n *Network) Close() error { return n.close() }

func (n *Network) shutDown() error {
	n.cancel()
	var errs []error
	if n.events != nil {
		errs = append(errs, n.events.Close())
	}
	if n.discovery != nil {
		errs = append(errs, n.discovery.DHT().Close())
	}
	if n.host != nil {
		errs = append(errs, n.host.Close())
	}
	n.tasks.Wait()
	return errors.Join(errs...)
}
