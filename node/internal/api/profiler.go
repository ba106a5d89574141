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
)

const (
	defaultProfileSeconds = 30
	maxProfileSeconds     = 600
)

// NewProfiler returns a server of Go's profiles, under the API's guard and
// limits. It does not use net/http/pprof, whose import alone would put the
// profiles on the default mux of every program that embeds a node.
func NewProfiler(hosts []string, log *slog.Logger) *Server {
	s := newServer(Config{Hosts: hosts, Metrics: prometheus.NewRegistry(), Log: log}, defaultLimits)
	s.http.Handler = s.router([]route{
		{http.MethodGet, "/debug/pprof/profile", s.record(pprof.StartCPUProfile, pprof.StopCPUProfile)},
		{http.MethodGet, "/debug/pprof/trace", s.record(trace.Start, trace.Stop)},
		{http.MethodGet, "/debug/pprof/{name}", limited(s.scrapes, "profile requests", s.profile)},
	})
	return s
}

// record serves a recording over some seconds. The runtime allows one at a time.
func (s *Server) record(start func(io.Writer) error, stop func()) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		q := parseQuery(r, "seconds")
		length := time.Duration(min(q.number("seconds", 1, defaultProfileSeconds), maxProfileSeconds)) * time.Second
		if q.err != nil {
			return q.err
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		// It fails only on a closed connection, which ends the wait below.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(length + s.limits.write))
		if err := start(w); err != nil {
			return refuse(http.StatusTooManyRequests, "%v: try again when that has ended", err)
		}
		defer stop()
		select {
		case <-time.After(length):
		case <-r.Context().Done():
		}
		return nil
	}
}

func (s *Server) profile(w http.ResponseWriter, r *http.Request) error {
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
