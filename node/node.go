package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/snapshot"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// errClosed is the cause with which Close stops a node.
var errClosed = errors.New("the node is closed")

// Options are the parts of a node that no file can configure. All are optional.
type Options struct {
	// App receives the commits.
	App Application
	// Machine executes signed transactions. It defaults to the built-in ledger,
	// and must be the same on every node of a network.
	Machine fpc.Machine
	// Logger defaults to one that discards.
	Logger *slog.Logger
	// Version is shown in the status.
	Version string

	_ [0]func() // no unkeyed literal and no ==, so that any field can be added
}

// Node is a running node. It is safe for concurrent use.
type Node struct {
	home        *home.Home
	opts        Options
	log         *slog.Logger
	metrics     *metrics
	inspector   inspector
	worth       worth
	genesisFile []byte

	store    *store.Store
	pool     *pool.Pool
	feed     *feed.Feed
	tracker  *tracker.Tracker
	syncer   *snapshot.Syncer
	recorder *web.Recorder
	board    *web.Board
	news     news
	silence  silence
	network  *p2p.Network
	api      net.Listener
	replica  *replica.Replica // belongs to the core goroutine

	events   chan event
	effects  chan queued
	forwards chan *replica.Forward
	backlog  *semaphore.Weighted // the bytes in effects
	stored   atomic.Int64        // batches with state, written and not yet reported to the replica
	view     atomic.Pointer[replica.View]
	applied  atomic.Uint64 // the application's last commit, past which nothing is pruned

	ctx     context.Context // ends when the node starts to stop
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
	closers []func() error // run last to first, once the workers have ended
	done    chan struct{}

	mu  sync.Mutex
	err error
}

// Start opens a home's data, recovers from it, and runs until Close or a fatal
// error.
func Start(h *home.Home, opts Options) (*Node, error) { return start(h, opts, vfs.Default) }

// start is Start with the data directory on any file system.
func start(h *home.Home, opts Options, disk vfs.FS) (*Node, error) {
	if h.Genesis == nil {
		return nil, fmt.Errorf("the home %s has no genesis: use home.Load, or set its Genesis", h.Dir)
	}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	if opts.Machine == nil {
		opts.Machine = ledger.New(h.Genesis)
	}
	n := &Node{
		home: h, opts: opts, inspector: inspector{machine: opts.Machine}, log: opts.Logger, done: make(chan struct{}),
		pool:   pool.New(h.Config.Pool.MaxTransactions, h.Config.Pool.MaxBytes),
		events: make(chan event, maxEvents), effects: make(chan queued, maxEffects), backlog: semaphore.NewWeighted(maxBacklogBytes),
		forwards: make(chan *replica.Forward, 1), news: news{certified: make(chan struct{}, 1)},
	}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	err := n.open(disk)
	if err != nil {
		n.fail(err)
	}
	go n.supervise()
	if err != nil {
		return nil, n.Close()
	}
	return n, nil
}

func (n *Node) open(disk vfs.FS) (err error) {
	h := n.home
	if err := errors.Join(h.Config.Validate(), h.Genesis.Validate()); err != nil {
		return err
	}
	if n.store, err = store.Open(disk, h.DataDir(), h.Genesis.ID(), n.log); err != nil {
		return err
	}
	n.closers = append(n.closers, n.store.Close)
	// Apart from the recovery, whose errors all count as damage.
	if err := fpc.CheckMachine(n.store, n.opts.Machine); err != nil {
		return fmt.Errorf("opening %s: %w", h.DataDir(), err)
	}

	pacing := h.Config.Consensus
	n.replica, err = replica.Open(replica.Config{
		Genesis: h.Genesis, Machine: n.opts.Machine, Signer: block.NewSigner(h.Seed), Disk: n.store, Pool: n.pool,
		Pacing: consensus.Pacing{
			LeaderTimeout: time.Duration(pacing.LeaderTimeout),
			IdleInterval:  time.Duration(pacing.IdleInterval),
			MinInterval:   time.Duration(pacing.MinRoundInterval),
		},
	}, time.Now())
	if err != nil {
		return n.store.Explain(err)
	}
	view := n.replica.View()
	n.view.Store(&view)
	n.news.learn(view.Committee)
	n.genesisFile, n.syncer = h.Genesis.Encode(), n.newSyncer()
	n.feed = feed.New(view.Tip.Index, n.store.Delivery)
	n.tracker = tracker.New(tracker.Config{Machine: n.opts.Machine, Store: n.store, Self: h.ID(), Enqueue: n.enqueue})
	n.closers = append(n.closers, n.tracker.Close)
	registry := prometheus.NewRegistry()
	n.metrics = newMetrics(n, registry)
	n.recorder = web.NewRecorder(registry, time.Now())
	n.board = web.NewBoard(h.Genesis, n.recorder, n.reading)

	if err := n.openNetwork(registry); err != nil {
		return err
	}
	if err := n.serveHTTP(registry); err != nil {
		return err
	}
	n.spawn(n.runCore)
	n.spawn(n.runWriter)
	n.spawn(n.watchStore)
	n.spawn(n.runForwarder)
	n.spawn(n.runAnnouncer)
	n.spawn(n.runPruner)
	n.workers.Go(func() { n.syncer.Run(n.ctx, n.network) })
	n.spawn(n.runChecks)
	if n.opts.App != nil {
		n.spawn(n.runApplication)
	}
	n.network.SetCommittee(view.Committee)
	n.network.Start()
	n.log.Info("started", "network", h.Genesis.ID(), "peer_id", h.ID(), "api", n.APIAddress(), "commit_index", view.Tip.Index)
	return nil
}

// spawn runs a worker. Its error stops the node.
func (n *Node) spawn(work func() error) {
	n.workers.Go(func() {
		if err := work(); err != nil {
			n.fail(err)
		}
	})
}

// fail stops the node. The first cause is the one that Close reports.
func (n *Node) fail(err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.err == nil {
		n.err = err
	}
	n.stop(err)
}

// supervise takes the node apart once it has started to stop.
func (n *Node) supervise() {
	<-n.ctx.Done()
	if n.feed != nil {
		n.feed.Close()
	}
	n.workers.Wait()
	for i := len(n.closers) - 1; i >= 0; i-- {
		if err := n.closers[i](); err != nil {
			n.fail(fmt.Errorf("stopping: %w", err))
		}
	}
	close(n.done)
}

// Done is closed once the node has stopped, by Close or by a fatal error.
func (n *Node) Done() <-chan struct{} { return n.done }

// Close stops the node and waits for it. Transactions still in the pool are
// stored, and proposed after the next start. If the node had stopped by itself,
// Close returns the cause.
func (n *Node) Close() error {
	n.stop(errClosed)
	<-n.done
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.err
}
