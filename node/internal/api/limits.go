package api

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

const (
	maxHeaderBytes = 16 << 10
	// drainBytes is the most of a refused request's body that is read and dropped.
	drainBytes = 32 << 20
	// maxLoads is how many commits are read from disk at once. Others wait.
	maxLoads    = 4
	idleTimeout = time.Minute
	// shutdownGrace is how long requests get to finish before they are cut off.
	shutdownGrace = 500 * time.Millisecond

	defaultPageCommits = 100
	maxPageCommits     = 1000
	defaultPageObjects = 100
	maxPageObjects     = 1000
	// A page ends with the commit that takes it to pageBytes.
	pageBytes = 4 << 20
)

// limits are the bounds that tests lower in order to reach them. Waiters and
// readers together stay well below connections, to leave room for the rest.
type limits struct {
	connections, waiters, streams, pages, scrapes, bodyBytes int64

	commitBytes int64 // of the commits that readers hold
	signed      int64 // transactions in open requests
	reads       int64 // requests for objects

	viewers, lookups int64 // the dashboard's requests

	header time.Duration // to read a request's header
	read   time.Duration // to read a whole request
	write  time.Duration // for one write to go through
	wait   time.Duration // for a transaction to commit
	drain  time.Duration // to drop a refused request's body
	quiet  time.Duration // for a stream's next commit
}

var defaultLimits = limits{
	connections: 4096, waiters: 2048, streams: 128, pages: 64, scrapes: 8, bodyBytes: 64 << 20,
	commitBytes: 256 << 20, signed: 1 << 17, reads: 256, viewers: 256, lookups: 2,
	header: 5 * time.Second, read: 15 * time.Second, write: 15 * time.Second, wait: 30 * time.Second,
	drain: time.Second, quiet: 5 * time.Minute,
}

// quotas is what the requests of one server draw on.
type quotas struct {
	connections, waiters, streams, pages, scrapes, bodyBytes, commitBytes, signed, reads, viewers, lookups *quota
}

func newQuotas(metrics *prometheus.Registry, l limits) quotas {
	return quotas{
		connections: newQuota(metrics, "connections", fitToFiles(l.connections)),
		waiters:     newQuota(metrics, "waiters", l.waiters),
		streams:     newQuota(metrics, "streams", l.streams),
		pages:       newQuota(metrics, "pages", l.pages),
		scrapes:     newQuota(metrics, "scrapes", l.scrapes),
		bodyBytes:   newQuota(metrics, "body_bytes", l.bodyBytes),
		commitBytes: newQuota(metrics, "commit_bytes", l.commitBytes),
		signed:      newQuota(metrics, "signed_transactions", l.signed),
		reads:       newQuota(metrics, "object_reads", l.reads),
		viewers:     newQuota(metrics, "dashboard_states", l.viewers),
		lookups:     newQuota(metrics, "dashboard_lookups", l.lookups),
	}
}

// quota is a bounded resource. Nobody queues for one: a request that finds it
// used up is refused at once.
type quota struct {
	limit int64
	used  atomic.Int64
}

func newQuota(metrics *prometheus.Registry, resource string, limit int64) *quota {
	q := &quota{limit: limit}
	promauto.With(metrics).NewGaugeFunc(prometheus.GaugeOpts{
		Name:        "mysticeti_api_in_use",
		Help:        "How much of each bounded resource of the HTTP API is taken.",
		ConstLabels: prometheus.Labels{"resource": resource},
	}, func() float64 { return float64(q.used.Load()) })
	return q
}

func (q *quota) take(n int64) bool {
	for {
		used := q.used.Load()
		if used+n > q.limit {
			return false
		}
		if q.used.CompareAndSwap(used, used+n) {
			return true
		}
	}
}

func (q *quota) release(n int64) { q.used.Add(-n) }
