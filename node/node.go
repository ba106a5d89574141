package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/internal/clocks"
	"github.com/mysticeti-go/mysticeti/node/internal/driver"
	"github.com/mysticeti-go/mysticeti/node/internal/feed"
	"github.com/mysticeti-go/mysticeti/node/internal/health"
	"github.com/mysticeti-go/mysticeti/node/internal/history"
	"github.com/mysticeti-go/mysticeti/node/internal/locate"
	"github.com/mysticeti-go/mysticeti/node/internal/metrics"
	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/internal/prune"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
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
	// LostLogLines returns how many lines the logger has dropped, for the metrics.
	// A node waits for its logger, so give it one that drops lines and never blocks.
	LostLogLines func() uint64

	// wall returns what the wall clock shows at a moment. Tests set it to a wrong one.
	wall func(now time.Time) time.Time

	_ [0]func() // no unkeyed literal and no ==, so that any field can be added
}

// Node is a running node. It is safe for concurrent use.
type Node struct {
	home *home.Home
	opts Options
	log  *slog.Logger

	// The parts, which wiring.go makes. None of them knows the Node.
	metrics  *metrics.Metrics
	store    *store.Store
	history  *history.Memory
	pool     *pool.Pool
	entrance *entrance
	tracker  *tracker.Tracker
	feed     *feed.Feed
	index    *locate.Index
	network  *p2p.Network
	peers    peerSide
	core     *driver.Core
	health   *health.Monitor
	clocks   *clocks.Watch
	pruner   *prune.Pruner
	api      net.Listener

	ctx     context.Context // ends when the node starts to stop
	stop    context.CancelCauseFunc
	workers *errgroup.Group // the first error among them stops the node
	closers []func() error  // run last to first, once the workers have ended
	done    chan struct{}
	err     error // why the node stopped by itself; set before done is closed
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
	if opts.wall == nil {
		opts.wall = func(now time.Time) time.Time { return now }
	}
	if opts.Machine == nil {
		opts.Machine = ledger.New(h.Genesis)
	}
	if opts.LostLogLines == nil {
		opts.LostLogLines = func() uint64 { return 0 }
	}
	running, stop := context.WithCancelCause(context.Background())
	n := &Node{home: h, opts: opts, log: opts.Logger, stop: stop, done: make(chan struct{})}
	n.workers, n.ctx = errgroup.WithContext(running)
	err := n.open(disk)
	go n.supervise(err)
	if err != nil {
		stop(err)
		return nil, n.Close()
	}
	return n, nil
}

// supervise takes the node apart once it has started to stop. It keeps the first
// error: that of the start, or else of a worker, or else of closing a part.
func (n *Node) supervise(err error) {
	<-n.ctx.Done()
	if n.feed != nil {
		n.feed.Close()
	}
	err = cmp.Or(err, n.workers.Wait())
	for _, closePart := range slices.Backward(n.closers) {
		if failure := closePart(); failure != nil && err == nil {
			err = fmt.Errorf("stopping: %w", failure)
		}
	}
	n.err = explainFork(err)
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
	return n.err
}
