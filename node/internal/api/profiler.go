package api

import (
	"io"
	"log/slog"
	"net/http"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/internal/files"
	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/internal/access"
)

const (
	defaultProfileSeconds = 30
	maxProfileSeconds     = 600
	// maxProfilerConnections is small, since the API has taken the clients' share of the files.
	maxProfilerConnections = 16
)

// NewProfiler returns a server of Go's profiles, under the API's guard and
// limits. It does not use net/http/pprof, whose import alone would put the
// profiles on the default mux of every program that embeds a node.
func NewProfiler(hosts []string, proxies access.Proxies, log *slog.Logger) *Server {
	l := defaultLimits
	l.connections = int64(files.Share(maxProfilerConnections, 64))
	return newServer(Config{Hosts: hosts, Proxies: proxies, Metrics: prometheus.NewRegistry(), Log: log}, l, profilerRoutes)
}

func profilerRoutes(_ Config, l limits, q quotas) []route {
	return []route{
		{http.MethodGet, "/debug/pprof/profile", record(l.write, pprof.StartCPUProfile, pprof.StopCPUProfile)},
		{http.MethodGet, "/debug/pprof/trace", record(l.write, trace.Start, trace.Stop)},
		{http.MethodGet, "/debug/pprof/{name}", limited(q.scrapes, "profile requests", profile)},
	}
}

// record serves a recording over some seconds. The runtime allows one at a time.
func record(writeTimeout time.Duration, start func(io.Writer) error, stop func()) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		q := parseQuery(r, "seconds")
		length := time.Duration(min(q.number("seconds", 1, defaultProfileSeconds), maxProfileSeconds)) * time.Second
		if q.err != nil {
			return q.err
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		// It fails only on a closed connection, which ends the wait below.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(length + writeTimeout))
		if err := start(w); err != nil {
			return refuse(http.StatusTooManyRequests, "%v: try again when that has ended", err)
		}
		defer stop()
		_ = wait.For(r.Context(), length) // a recording that is cut short is still sent
		return nil
	}
}

func profile(w http.ResponseWriter, r *http.Request) error {
	q := parseQuery(r, "debug", "gc")
	debug, collect := min(q.number("debug", 0, 0), 2), q.number("gc", 0, 0) > 0
	profile := pprof.Lookup(r.PathValue("name"))
	switch {
	case q.err != nil:
		return q.err
	case profile == nil:
		return refuse(http.StatusNotFound, "there is no profile %.40q: try profile, trace, heap, allocs or goroutine", r.PathValue("name"))
	case collect:
		runtime.GC()
	}
	_ = profile.WriteTo(w, int(debug)) // if it fails, nobody is left to tell
	return nil
}
