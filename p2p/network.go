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

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/x/rate"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Network is a node's connection to its peers. It is safe for concurrent use,
// and only Close, Throttle and the methods that take a context block.
type Network struct {
	cfg     Config
	names   names
	log     *slog.Logger
	metrics *metrics

	ctx    context.Context // ends at Close
	cancel context.CancelFunc
	tasks  tasks
	close  func() error

	started   atomic.Bool
	committee atomic.Pointer[block.Committee]
	budgets   budgets
	served    *served
	faults    faults

	host       host.Host
	dht        *dht.IpfsDHT
	events     event.Subscription
	rounds     *rounds
	discovery  *discovery
	neighbours *neighbours
	quotas     *quotas
	windows    *windows
	newcomers  *rate.Limiter
	topic      *commitTopic // nil without Services
	watcher    FetchWatcher
	// unanswered holds the reports of fetches that failed at once.
	unanswered chan func()

	mu    sync.Mutex
	links map[peer.ID]*link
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
	n := &Network{
		cfg:        cfg,
		names:      namesOf(cfg.Network),
		log:        cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		served:     newServed(),
		metrics:    newMetrics(),
		unanswered: make(chan func(), maxUnanswered),
		watcher:    unwatched{},
		links:      make(map[peer.ID]*link),
	}
	if watcher, ok := cfg.Handler.(FetchWatcher); ok {
		n.watcher = watcher
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	n.quotas, n.windows, n.newcomers = newQuotas(n), newWindows(n), newStrangerLimiter()
	n.close = sync.OnceValue(n.shutDown)
	if err := n.open(); err != nil {
		_ = n.Close() // The first error is the cause.
		return nil, err
	}
	return n, nil
}

func (n *Network) open() (err error) {
	var muxer network.Multiplexer = brakingMuxer{n.windows, &n.budgets}
	if n.cfg.Faults {
		muxer = faultyMuxer{muxer, &n.faults}
	}
	if n.host, err = newHost(n.cfg, gater{n}, n.metrics.traffic, muxer); err != nil {
		return fmt.Errorf("create the libp2p host: %w", err)
	}
	if err := n.limitStreams(); err != nil {
		return err
	}
	if n.events, err = n.host.EventBus().Subscribe(peerEvents); err != nil {
		return fmt.Errorf("watch peers: %w", err)
	}
	if n.dht, err = newDHT(n); err != nil {
		return fmt.Errorf("create the DHT: %w", err)
	}
	if n.rounds, err = newRounds(n); err != nil {
		return fmt.Errorf("create the round router: %w", err)
	}
	n.discovery, n.neighbours = newDiscovery(n), newNeighbours(n)
	n.handleStreams()
	if n.cfg.Services != nil {
		if n.topic, err = newCommitTopic(n); err != nil {
			return fmt.Errorf("join the commit topic: %w", err)
		}
		n.handleServices()
	}
	// One at a time, or libp2p is content if any of them works.
	for _, addr := range n.cfg.Listen {
		if err := n.host.Network().Listen(addr); err != nil {
			return fmt.Errorf("cannot listen on %s (choose a free port on an address of this machine): %w", addr, err)
		}
	}
	return n.metrics.register(n.cfg.Metrics)
}

// Start begins to dial peers, admit them and call the Handler.
func (n *Network) Start() {
	if n.started.Swap(true) {
		return
	}
	n.tasks.spawn(n.watchPeers)
	n.tasks.spawn(n.reportUnanswered)
	n.tasks.spawn(n.rounds.run)
	n.tasks.spawn(n.neighbours.run)
	if n.topic != nil {
		n.tasks.spawn(n.topic.run)
	}
	n.discovery.update()
}

// SetCommittee names the members: the peers that are exempt from the limits on
// strangers, and allowed on the round topics. If this node is one of them it
// dials them all, for ever. Otherwise it keeps a few, and a few other followers.
func (n *Network) SetCommittee(c *block.Committee) {
	n.budgets.update(n, c)
	n.committee.Store(c)
	n.rounds.peersChanged.raise()
	n.neighbours.changed.raise()
	if n.started.Load() {
		n.discovery.update()
	}
}

func (n *Network) isFollower() bool { return n.committee.Load() != nil && !n.isMember(n.ID()) }

func (n *Network) isMember(id peer.ID) bool { return n.budgets.of(id) != nil }

// ID returns this node's peer ID.
func (n *Network) ID() peer.ID { return n.host.ID() }

// Addresses returns what another node can dial, each ending in /p2p/ID.
// Loopback addresses come last.
func (n *Network) Addresses() []string {
	addrs := n.cfg.Announce
	if len(addrs) == 0 {
		var err error
		if addrs, err = n.host.Network().InterfaceListenAddresses(); err != nil {
			addrs = n.host.Network().ListenAddresses()
		}
	}
	var far, near []string
	for _, addr := range addrs {
		s := addr.String() + "/p2p/" + n.ID().String()
		switch {
		case manet.IsIPLoopback(addr):
			near = append(near, s)
		case !manet.IsIPUnspecified(addr) && !manet.IsIP6LinkLocal(addr):
			far = append(far, s)
		}
	}
	// libp2p keeps its listeners in a map. Sorting also puts TCP before UDP.
	if len(n.cfg.Announce) == 0 {
		slices.Sort(far)
		slices.Sort(near)
	}
	return append(far, near...)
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
	if n.dht != nil {
		errs = append(errs, n.dht.Close())
	}
	if n.host != nil {
		errs = append(errs, n.host.Close())
	}
	n.tasks.stop()
	return errors.Join(errs...)
}
