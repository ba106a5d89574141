package tracker

import (
	"errors"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
	"github.com/mysticeti-go/mysticeti/node/internal/store"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	// maxEntries is where submissions stop. Beyond it only notices and watches add
	// entries, and those are bounded by the engine's window and the API's quotas.
	maxEntries = 1 << 20
	// maxDropped is how many of the latest drops are remembered.
	maxDropped = 1 << 15
	// maxLoads is how many checkpoints are read from disk at once. Others wait.
	maxLoads = 4
)

// ErrClosed is returned once the node is stopping.
var ErrClosed = errors.New("the node has stopped")

// Config is what a tracker is made from.
type Config struct {
	Machine fpc.Machine
	Store   *store.Reader
	Self    peer.ID
	// Enqueue puts all of txs into the pool, or none. It must not block.
	Enqueue func(from share.Client, txs []block.Tx) error
}

// Tracker is safe for concurrent use.
type Tracker struct {
	cfg     Config
	started chan struct{} // closed once the genesis state is stored and recovery has reported
	closed  chan struct{}
	loading chan struct{} // a place for each checkpoint being read
	reading sync.RWMutex  // Close takes it, to wait for reads of the store

	mu        sync.Mutex
	committee *block.Committee
	entries   map[block.Digest]*entry
	final     map[block.Digest]*block.Result // the mirror: final, and in no checkpoint yet
	dropped   []*entry                       // oldest first
	forwarded []forwarded                    // likewise
}

// entry exists while it is watched, or its stage is not on disk.
type entry struct {
	State
	// ours is set while this node will propose the transaction again after a revert.
	ours      bool
	lastEpoch block.Epoch
	listed    int // how often it is in Tracker.dropped
	watches   []*Watch
}

// New returns a tracker, which answers from the first [Tracker.Apply] on.
func New(cfg Config) *Tracker {
	return &Tracker{
		cfg: cfg, started: make(chan struct{}), closed: make(chan struct{}), loading: make(chan struct{}, maxLoads),
		entries: map[block.Digest]*entry{}, final: map[block.Digest]*block.Result{},
	}
}

// Close ends every wait. Once it returns, the store is no longer in use.
func (t *Tracker) Close() error {
	close(t.closed)
	t.reading.Lock()
	defer t.reading.Unlock()
	return nil
}

// Size returns the numbers of transactions in memory, and of those in the mirror.
func (t *Tracker) Size() (tracked, final int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries), len(t.final)
}

// Apply takes the effects of each step, once their batch is stored.
func (t *Tracker) Apply(out *replica.Effects) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if out.Skip != nil {
		t.skip()
	}
	for _, n := range out.Notices {
		t.notice(n)
	}
	for _, d := range out.Deliver {
		for _, r := range d.Results {
			if e := t.entries[r.Tx]; e != nil {
				t.checkpoint(e, r, d.Index)
			}
		}
	}
	if out.Committee != nil {
		t.startEpoch(out.Committee)
	}
}

func (t *Tracker) notice(n fpc.Notice) {
	e := t.entry(n.Tx)
	switch {
	case e.Final():
	case n.Stage == fpc.Executed:
		e.Result = n.Result
		t.move(e, client.Executed)
	case n.Stage == fpc.Final:
		e.Result, t.final[n.Tx] = n.Result, n.Result
		t.move(e, client.Final)
	case n.Stage == fpc.Dropped:
		t.drop(e, n.Err)
	case n.Stage == fpc.Reverted:
		t.revert(e)
	}
	t.release(e)
}

func (t *Tracker) checkpoint(e *entry, r *block.Result, at block.Index) {
	delete(t.final, e.Digest)
	e.Result, e.Index = r, at
	t.move(e, client.Checkpointed)
	t.release(e)
}

// drop notes that this node will not propose a transaction. If it is executed,
// another node's copy has a quorum, and the drop shows only after a revert.
func (t *Tracker) drop(e *entry, err error) {
	e.ours, e.Err = false, err
	if e.Result != nil {
		return
	}
	t.move(e, client.Dropped)
	e.listed++
	t.dropped = append(t.dropped, e)
	if len(t.dropped) > maxDropped {
		oldest := t.dropped[0]
		t.dropped[0], t.dropped = nil, t.dropped[1:]
		oldest.listed--
		t.release(oldest)
	}
}

func (t *Tracker) revert(e *entry) {
	switch e.Result = nil; {
	case e.ours:
		t.move(e, client.Pending)
	case e.Err != nil:
		t.drop(e, e.Err)
	default:
		t.move(e, "")
	}
}

// startEpoch drops what has expired, so nothing stays pending for ever.
func (t *Tracker) startEpoch(c *block.Committee) {
	if t.committee == nil {
		close(t.started)
	}
	t.committee = c
	for _, e := range t.entries {
		if e.Stage == client.Pending && e.lastEpoch < c.Epoch() {
			t.drop(e, fpc.CheckEpoch(&block.Intent{LastEpoch: e.lastEpoch}, c.Epoch()))
		}
	}
}

func (t *Tracker) entry(tx block.Digest) *entry {
	e := t.entries[tx]
	if e == nil {
		e = &entry{State: State{Digest: tx}}
		t.entries[tx] = e
	}
	return e
}

func (t *Tracker) move(e *entry, to client.Stage) {
	for _, w := range e.watches {
		w.moved(e.Stage, to)
	}
	e.Stage = to
}

// release forgets an entry that nobody needs.
func (t *Tracker) release(e *entry) {
	idle := e.Stage == "" || e.Stage == client.Checkpointed || e.Stage == client.Dropped && e.listed == 0
	if idle && len(e.watches) == 0 && t.entries[e.Digest] == e {
		delete(t.entries, e.Digest)
	}
}
