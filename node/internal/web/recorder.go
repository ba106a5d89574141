package web

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const (
	keptBlocks  = 2048
	keptSeconds = 120
	// shownCommits are listed, and the latest keptLoaded with transactions can be searched.
	shownCommits = 10
	keptLoaded   = 256
	// sampleInterval is the least time between two transactions that are timed.
	sampleInterval = 10 * time.Millisecond
)

// Recorder remembers the recent past. It is safe for concurrent use.
type Recorder struct {
	born       time.Time
	nextSample atomic.Int64 // as a time.Duration since born

	mu              sync.Mutex
	blocks          ring[vertex]
	commits, loaded ring[Commit]
	last            Commit
	seconds         ring[Second]
	current         Second
	pool, own       stopwatch
}

// vertex is what is kept of a block. It shares no memory with the body.
type vertex struct {
	block.Ref
	epoch   block.Epoch
	parents []block.Ref
	txs     int
}

// NewRecorder returns an empty recorder, which exports the latencies that it measures.
func NewRecorder(metrics prometheus.Registerer, now time.Time) *Recorder {
	latency := promauto.With(metrics).NewHistogramVec(prometheus.HistogramOpts{
		Name:    "mysticeti_commit_latency_seconds",
		Help:    "Time to the commit at this node: from the pool, for a sample of transactions, and from sending, for its own blocks.",
		Buckets: prometheus.ExponentialBuckets(0.002, 1.5, 24),
	}, []string{"from"})
	return &Recorder{
		born: now, current: Second{Unix: now.Unix()},
		blocks: newRing[vertex](keptBlocks), seconds: newRing[Second](keptSeconds),
		commits: newRing[Commit](shownCommits), loaded: newRing[Commit](keptLoaded),
		pool: stopwatch{histogram: latency.WithLabelValues("pool")}, own: stopwatch{histogram: latency.WithLabelValues("block")},
	}
}

// Accepted takes transactions that entered the pool at the given time, and may time one.
func (r *Recorder) Accepted(txs []block.Tx, at time.Time) {
	due, age := r.nextSample.Load(), at.Sub(r.born)
	if len(txs) == 0 || int64(age) < due || !r.nextSample.CompareAndSwap(due, int64(age+sampleInterval)) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pool.start(&txs[len(txs)/2].Digest, at)
}

// Observe takes the effects of a step, once they are stored.
func (r *Recorder) Observe(out *replica.Effects, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.advance(now)
	for _, b := range out.Write.Blocks {
		r.blocks.add(vertex{b.Ref, b.Epoch, b.Parents, len(b.Txs)})
	}
	for _, b := range out.Publish {
		r.own.start(&b.Digest, now)
	}
	for _, d := range out.Deliver {
		r.count(summarize(d))
		for _, b := range d.Blocks {
			r.own.stop(&b.Digest, now)
			for i := range b.Txs {
				r.pool.stop(&b.Txs[i].Digest, now)
			}
		}
	}
}

func (r *Recorder) count(c Commit) {
	r.current.Commits++
	r.current.Txs += c.Txs
	if r.last.Index != 0 && r.last.Epoch == c.Epoch {
		r.current.Rounds += int(c.Round.Minus(r.last.Round))
	}
	r.last = c
	r.commits.add(c)
	if c.Txs+c.Results > 0 {
		r.loaded.add(c)
	}
}

// advance closes the seconds before now. It counts on the monotonic clock, so
// setting the time of day leaves no gap or pile.
func (r *Recorder) advance(now time.Time) {
	unix := r.born.Add(now.Sub(r.born)).Unix()
	for r.current.Unix < unix {
		r.current.Pool, r.current.Block = r.pool.lap(), r.own.lap()
		r.seconds.add(r.current)
		r.current = Second{Unix: max(r.current.Unix+1, unix-keptSeconds)}
	}
}

// Loaded returns the latest commits that hold transactions, newest first.
func (r *Recorder) Loaded() []Commit {
	r.mu.Lock()
	defer r.mu.Unlock()
	return newestFirst(&r.loaded)
}

// fill sets the parts of a state that tell of commits, and returns the blocks.
func (r *Recorder) fill(s *State, now time.Time) []vertex {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.advance(now)
	s.Seconds, s.Commits, s.Loaded = list(r.seconds.all()), newestFirst(&r.commits), newestFirst(&r.loaded)
	s.Loaded = s.Loaded[:min(len(s.Loaded), shownCommits)]
	return r.blocks.all()
}

func newestFirst(r *ring[Commit]) []Commit {
	commits := list(r.all())
	slices.Reverse(commits)
	return commits
}
