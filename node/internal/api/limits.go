package api

import (
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/internal/files"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

const (
	maxHeaderBytes = 16 << 10
	// drainBytes is the most of a refused request's body that is read and dropped.
	drainBytes = 32 << 20
	// maxLoads is how many commits are read from disk at once. Others wait.
	maxLoads = 4
	// maxSurplus is how many connections beyond the limit stay open to be told so.
	maxSurplus = 16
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
	beat   time.Duration // between signs of life on a quiet stream behind a proxy
	turn   time.Duration // for the turn of a client that is beyond its share
	// idle is for a connection's next request. It outlasts that of the usual
	// clients and proxies (nginx 60 s, Go and Traefik 90 s, Caddy 120 s), so that
	// they close first, and never send into a connection that we are closing.
	idle time.Duration

	processors int // that clients share
}

var defaultLimits = limits{
	connections: 4096, waiters: 2048, streams: 128, pages: 64, scrapes: 8, bodyBytes: 64 << 20,
	commitBytes: 256 << 20, signed: 1 << 17, reads: 256, viewers: 256, lookups: 2,
	header: 5 * time.Second, read: 15 * time.Second, write: 15 * time.Second, wait: 30 * time.Second,
	drain: time.Second, quiet: 5 * time.Minute, beat: 15 * time.Second, turn: 5 * time.Second, idle: 150 * time.Second,
	processors: runtime.GOMAXPROCS(0),
}

// quotas is what the requests of one server draw on.
type quotas struct {
	connections, surplus, requests, waiters, streams, pages, scrapes, bodyBytes, commitBytes, signed, reads, viewers, lookups *quota

	pacer *share.Pacer
}

func newQuotas(metrics *prometheus.Registry, l limits) quotas {
	connections := int64(files.Share(int(l.connections), 4))
	usual := func(resource string, limit int64) *quota {
		return newQuota(metrics, resource, share.WithReserve(limit))
	}
	return quotas{
		connections: usual("connections", connections),
		surplus:     usual("refused_connections", min(connections, int64(files.Share(maxSurplus, 64)))),
		// The connections of a proxy serve many clients, so each one's requests count too.
		requests: usual("requests", connections),
		waiters:  usual("waiters", l.waiters),
		// A stream can last for days, so its holder makes no room for others.
		streams:     newQuota(metrics, "streams", share.Bound{Limit: l.streams, Reserve: l.streams}),
		pages:       usual("pages", l.pages),
		scrapes:     usual("scrapes", l.scrapes),
		bodyBytes:   usual("body_bytes", l.bodyBytes),
		commitBytes: usual("commit_bytes", l.commitBytes),
		signed:      usual("signed_transactions", l.signed),
		reads:       usual("object_reads", l.reads),
		viewers:     usual("dashboard_states", l.viewers),
		lookups:     usual("dashboard_lookups", l.lookups),
		pacer:       share.NewPacer(l.processors),
	}
}
