package api

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// Config is what a server is made from.
type Config struct {
	Backend Backend
	Tracker *tracker.Tracker
	// Hosts are the names to answer to, besides localhost and IP addresses.
	Hosts []string
	// Faults is nil unless the fault hook is asked for.
	Faults FaultHook
	// Metrics is what /metrics exports. The server adds its own.
	Metrics *prometheus.Registry
	Log     *slog.Logger
}

// Server serves the API of one node.
type Server struct {
	backend Backend
	tracker *tracker.Tracker
	faults  FaultHook
	guard   guard
	log     *slog.Logger
	limits  limits
	http    *http.Server
	// stop ends the context of every request.
	stop context.CancelFunc
	// open counts connections, each of which outlives its handlers.
	open sync.WaitGroup

	connections, waiters, streams, pages, scrapes, bodyBytes, signed, reads, viewers, lookups *quota

	commits *lender

	exporter http.Handler
	requests *prometheus.CounterVec
	refusals *prometheus.CounterVec
}

// New returns a server of the whole API.
func New(cfg Config) *Server { return newServer(cfg, defaultLimits) }

func newServer(cfg Config, l limits) *Server {
	metrics, log := cfg.Metrics, cfg.Log
	running, stop := context.WithCancel(context.Background())
	errorLog := slog.NewLogLogger(log.Handler(), slog.LevelWarn)
	s := &Server{
		backend: cfg.Backend, tracker: cfg.Tracker, faults: cfg.Faults, guard: newGuard(cfg.Hosts), log: log, limits: l, stop: stop,
		commits: &lender{
			loading: make(chan struct{}, maxLoads), bytes: newQuota(metrics, "commit_bytes", l.commitBytes), loans: map[*block.Delivery]loan{},
		},
		connections: newQuota(metrics, "connections", fitToFiles(l.connections)),
		waiters:     newQuota(metrics, "waiters", l.waiters),
		streams:     newQuota(metrics, "streams", l.streams),
		pages:       newQuota(metrics, "pages", l.pages),
		scrapes:     newQuota(metrics, "scrapes", l.scrapes),
		bodyBytes:   newQuota(metrics, "body_bytes", l.bodyBytes),
		signed:      newQuota(metrics, "signed_transactions", l.signed),
		reads:       newQuota(metrics, "object_reads", l.reads),
		viewers:     newQuota(metrics, "dashboard_states", l.viewers),
		lookups:     newQuota(metrics, "dashboard_lookups", l.lookups),
		exporter:    promhttp.HandlerFor(metrics, promhttp.HandlerOpts{ErrorLog: errorLog, ErrorHandling: promhttp.ContinueOnError}),
		requests: promauto.With(metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mysticeti_api_requests_total", Help: "HTTP requests, by route.",
		}, []string{"route"}),
		refusals: promauto.With(metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mysticeti_api_errors_total", Help: "HTTP requests that were answered with an error, by route and status code.",
		}, []string{"route", "code"}),
	}
	s.http = &http.Server{
		Handler:           s.router(s.routes()),
		ReadHeaderTimeout: l.header,
		ReadTimeout:       l.read,
		WriteTimeout:      l.write,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          errorLog,
		ConnState:         s.track,
		BaseContext:       func(net.Listener) context.Context { return running },
	}
	return s
}

// Serve answers requests on ln, which it closes. It returns nil after Shutdown.
func (s *Server) Serve(ln net.Listener) error {
	if err := s.http.Serve(ln); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Shutdown ends streams and waits, gives other requests a moment or until ctx
// ends, and cuts off the rest. Once it returns the backend is no longer in use.
func (s *Server) Shutdown(ctx context.Context) error {
	s.stop()
	grace, cancel := context.WithTimeout(ctx, shutdownGrace)
	defer cancel()
	err := s.http.Shutdown(grace)
	if err != nil && grace.Err() != nil {
		err = s.http.Close()
	}
	s.open.Wait()
	return err
}

// track counts connections, and closes those over the limit.
func (s *Server) track(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		s.open.Add(1)
		// A refused connection counts too, since it also reaches StateClosed.
		if s.connections.used.Add(1) > s.connections.limit {
			_ = conn.Close()
		}
	case http.StateClosed, http.StateHijacked:
		s.connections.release(1)
		s.open.Done()
	default:
	}
}
