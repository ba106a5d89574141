package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/internal/files"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/internal/announce"
	"github.com/mysticeti-go/mysticeti/node/internal/clocks"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/forward"
	"github.com/mysticeti-go/mysticeti/node/internal/health"
	"github.com/mysticeti-go/mysticeti/node/internal/history"
	"github.com/mysticeti-go/mysticeti/node/internal/intake"
	"github.com/mysticeti-go/mysticeti/node/internal/locate"
	"github.com/mysticeti-go/mysticeti/node/internal/metrics"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/prune"
	"github.com/mysticeti-go/mysticeti/node/internal/serve"
	"github.com/mysticeti-go/mysticeti/node/internal/snapshot"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
	"github.com/mysticeti-go/mysticeti/node/replica"
	"github.com/mysticeti-go/mysticeti/p2p"
)

// checkInterval is the pace of the checks that no event prompts.
const checkInterval = 500 * time.Millisecond

// peerSide is all that the network calls, as its [p2p.Handler] and its
// [p2p.Services]. These parts need the network in turn, so it is made first and
// they are filled in after. That is safe, as it admits nobody before its start.
type peerSide struct {
	*intake.Intake
	*serve.Server
	*announce.Topic
	*forward.Receiver
}

var _ p2p.FetchWatcher = (*peerSide)(nil)

// open makes the parts, each from those before it, and then sets them running.
func (n *Node) open(disk vfs.FS) error {
	h := n.home
	if err := errors.Join(h.Config.Validate(), h.Genesis.Validate()); err != nil {
		return halt.Settings.Mark(err)
	}
	if limit := files.Limit(); limit < files.Ample {
		n.log.Warn("the process may open few files, so the node takes few clients and peers: raise \"ulimit -n\" or LimitNOFILE", "limit", limit)
	}
	r, err := n.recoverReplica(disk)
	if err != nil {
		return err
	}
	view := r.View()
	n.history.Saw(view.Tip)
	n.openClientSide(view.Tip.Index)
	n.index, err = locate.NewIndex(n.feed, n.store.Chunks(), n.store.Earliest)
	if err != nil {
		return n.store.Explain(err)
	}
	if err := n.openNetwork(); err != nil {
		return err
	}
	queue := driver.NewQueue()
	n.core = driver.NewCore(n.ctx, r, n.pool, queue, n.network.SetTrickled, n.log)
	syncer := n.newSyncer()
	n.fillPeerSide(syncer)
	applier := &driver.Applier{App: n.opts.App, Feed: n.feed, Store: n.store.Reader}
	n.health = n.newMonitor(syncer, applier)
	n.metrics.Watch(metrics.Sources{
		View: n.core.View, Ready: n.health.Ready, Earliest: n.store.Earliest, Applied: applier.Applied,
		Events: n.core.Waiting, Effects: queue.Len, Pool: n.pool, Tracker: n.tracker, LostLogLines: n.opts.LostLogLines,
	})
	if err := n.serveHTTP(); err != nil {
		return err
	}

	n.runReplica(queue)
	n.runBackground(syncer, applier)
	n.network.SetCommittee(view.Committee)
	n.network.Start()
	n.log.Info("started", "network", h.Genesis.ID(), "peer_id", h.ID(), "api", n.APIAddress(), "commit_index", view.Tip.Index)
	return nil
}

// recoverReplica opens the store and the pool, and a replica on them.
func (n *Node) recoverReplica(disk vfs.FS) (_ *replica.Replica, err error) {
	h := n.home
	hasData, err := store.Peek(disk, h.DataDir(), h.Genesis.ID())
	if err != nil {
		return nil, err
	}
	n.history, err = history.Recall(h, hasData, n.log)
	if err != nil {
		return nil, err
	}
	n.store, err = store.Open(disk, h.DataDir(), h.Genesis.ID(), n.log)
	if err != nil {
		return nil, err
	}
	n.closers = append(n.closers, n.store.Close)
	// Apart from the recovery, whose errors all count as damage.
	if err := fpc.CheckMachine(n.store.Reader, n.opts.Machine); err != nil {
		return nil, fmt.Errorf("opening %s: %w", h.DataDir(), err)
	}
	n.pool = pool.New(h.Config.Pool.MaxTransactions, h.Config.Pool.MaxBytes)
	pacing := h.Config.Consensus
	r, err := replica.Open(replica.Config{
		Genesis: h.Genesis, Machine: n.opts.Machine, Signer: block.NewSigner(h.Seed), Disk: n.store.Reader, Pool: n.pool,
		Pacing: consensus.Pacing{
			LeaderTimeout: time.Duration(pacing.LeaderTimeout),
			IdleInterval:  time.Duration(pacing.IdleInterval),
			MinInterval:   time.Duration(pacing.MinRoundInterval),
		},
	}, time.Now())
	if err != nil {
		return nil, n.store.Explain(err)
	}
	r.SetWall(n.opts.wall)
	return r, nil
}

// openClientSide makes the parts through which clients submit and read.
func (n *Node) openClientSide(tip block.Index) {
	n.metrics = metrics.New()
	n.entrance = &entrance{pool: n.pool, accepted: n.metrics.Accepted, recorder: web.NewRecorder(n.metrics.Registry, time.Now())}
	n.feed = feed.New(tip, n.store.Delivery)
	n.tracker = tracker.New(tracker.Config{Machine: n.opts.Machine, Store: n.store.Reader, Self: n.home.ID(), Enqueue: n.entrance.SubmitFrom})
	n.closers = append(n.closers, n.tracker.Close)
}

func (n *Node) openNetwork() error {
	h := n.home
	addresses, err := h.Config.P2P.Parse()
	if err != nil {
		return err
	}
	n.network, err = p2p.New(p2p.Config{
		Seed: h.Seed, Network: h.Genesis.ID(), Addresses: n.store.Addresses(), Handler: &n.peers, Services: &n.peers,
		Listen: addresses.Listen, Announce: addresses.Announce, Bootstrap: addresses.Bootstrap,
		Metrics: n.metrics.Registry, Logger: n.log, DropGossip: h.Config.Debug.DropGossip, Faults: h.Config.Debug.Faults,
	})
	if err != nil {
		return err
	}
	n.closers = append(n.closers, n.network.Close)
	return nil
}

func (n *Node) newSyncer() *snapshot.Syncer {
	cfg := snapshot.Config{View: n.core.View, Install: n.core.Install, Archive: n.home.Config.Storage.Archive, Log: n.log}
	if _, restores := n.opts.App.(Restorer); n.opts.App != nil && !restores {
		cfg.Forbidden = errNoRestore
	}
	return snapshot.New(cfg)
}

func (n *Node) fillPeerSide(syncer *snapshot.Syncer) {
	p := &n.peers
	p.Intake = intake.New(intake.Config{
		Machine: n.opts.Machine, View: n.core.View, Post: n.core.Post, Throttle: n.network.Throttle,
		Syncer: syncer, Metrics: n.metrics.Factory, Log: n.log,
	})
	p.Server = serve.New(n.store.Reader, n.home.Genesis.Encode(), n.log)
	p.Topic = announce.New(announce.Config{
		Self: n.home.ID(), View: n.core.View, Post: n.core.Post, Store: n.store.Reader,
		Records: p.ServeRecords, Publish: n.network.Announce, Refuse: p.Refuse,
	})
	p.Receiver = &forward.Receiver{
		Running: n.ctx, Machine: n.opts.Machine, Core: n.core, Network: n.network, Pool: n.entrance, Borrowed: n.entrance.count,
	}
}

func (n *Node) newMonitor(syncer *snapshot.Syncer, applier *driver.Applier) *health.Monitor {
	pacing := n.home.Config.Consensus
	// An idle network commits every round, unless a wave's leaders are away.
	patience := time.Duration(n.home.Genesis.Protocol.Wave) * time.Duration(pacing.IdleInterval+pacing.LeaderTimeout)
	n.clocks = clocks.New(clocks.Config{
		Self: n.home.ID(), Patience: patience, View: n.core.View, Wall: n.opts.wall, Metrics: n.metrics.Factory, Log: n.log,
	})
	return health.New(health.Config{
		Patience: patience, Clocks: n.clocks,
		Version: n.opts.Version, Running: n.ctx, View: n.core.View, Feed: n.feed, Syncer: syncer, Network: n.network,
		Earliest: n.store.Earliest, Announced: n.peers.Tip, Heard: n.peers.Heard, Application: applier.Progress, Log: n.log,
	})
}

// runReplica starts the core, and all that carry out its effects.
func (n *Node) runReplica(queue *driver.Queue) {
	topic, sender := n.peers.Topic, forward.NewSender(n.network, n.core.Post, n.log)
	writer := &driver.Writer{
		Queue: queue, Disk: n.store.Writer, Network: n.network, Earliest: n.store.Earliest, Seconds: n.metrics.Writes,
		Observers: []func(*replica.Effects){
			n.history.Observe, // first, so that no client hears of a history that the home could forget
			topic.Observe, sender.Observe, showCommits(n.feed, n.entrance.recorder), n.metrics.Observe, n.tracker.Apply,
			func(out *replica.Effects) { n.clocks.Observe(out, time.Now()) },
		},
	}
	n.workers.Go(n.core.Run)
	n.workers.Go(writer.Run)
	n.workers.Go(func() error { return topic.Run(n.ctx) })
	n.workers.Go(func() error {
		sender.Run(n.ctx)
		return nil
	})
}

// showCommits hands stored commits to their readers: clients, the application and the dashboard.
func showCommits(commits *feed.Feed, recorder *web.Recorder) func(*replica.Effects) {
	return func(out *replica.Effects) {
		if out.Skip != nil {
			commits.Skip(out.Skip.Index)
		}
		recorder.Observe(out, time.Now()) // first, so that whoever hears of a commit can look it up
		commits.Publish(out.Deliver)
	}
}

// runBackground starts the work for which no step waits.
func (n *Node) runBackground(syncer *snapshot.Syncer, applier *driver.Applier) {
	n.pruner = &prune.Pruner{Storage: n.home.Config.Storage, Store: n.store.Reader, Deleter: n.store.Pruner, View: n.core.View, Log: n.log}
	if n.opts.App != nil {
		n.pruner.Applied = applier.Applied
		n.workers.Go(func() error { return applier.Run(n.ctx) })
	}
	n.workers.Go(func() error { return n.index.Run(n.ctx) })
	n.workers.Go(func() error { return n.pruner.Run(n.ctx) })
	n.workers.Go(func() error {
		syncer.Run(n.ctx, n.network)
		return nil
	})
	n.workers.Go(func() error {
		for wait.For(n.ctx, checkInterval) == nil {
			n.health.CheckSilence(time.Now())
			n.clocks.Check(time.Now(), n.health.Ready() == nil)
			if err := n.tracker.Review(time.Now()); err != nil && n.ctx.Err() == nil {
				return err
			}
		}
		return nil
	})
	// The store can fail where no write meets it: in a compaction, or in a read for a peer.
	n.workers.Go(func() error {
		select {
		case <-n.store.Failed():
		case <-n.ctx.Done():
		}
		return n.store.Err()
	})
}
