package api

import (
	"context"
	"errors"
	"log"
	"log/slog"
	"net"
	"net/http"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// Config is what a server is made from.
type Config struct {
	Backend Backend
	Tracker *tracker.Tracker
	// Hosts are the names to answer to, besides localhost and IP addresses.
	Hosts []string
	// Proxies are believed about their clients, and the pages of Origins may call the API.
	Proxies access.Proxies
	Origins access.Origins
	// Faults is nil unless the fault hook is asked for.
	Faults FaultHook
	// Metrics is what /metrics exports. The server adds its own.
	Metrics *prometheus.Registry
	Log     *slog.Logger
}

// errorLog is for the libraries that want a logger of package log.
func (c Config) errorLog() *log.Logger { return slog.NewLogLogger(c.Log.Handler(), slog.LevelWarn) }

// Server serves a table of routes, and owns the connections.
type Server struct {
	http    *http.Server
	routes  []route
	quotas  quotas
	limits  limits
	proxies access.Proxies
	// stop ends the context of every request.
	stop context.CancelFunc
	// open counts connections, each of which outlives its handlers.
	open sync.WaitGroup
}

// New returns a server of the whole API.
func New(cfg Config) *Server { return newServer(cfg, defaultLimits, routes) }

func newServer(cfg Config, l limits, table func(Config, limits, quotas) []route) *Server {
	running, stop := context.WithCancel(context.Background())
	s := &Server{quotas: newQuotas(cfg.Metrics, l), limits: l, proxies: cfg.Proxies, stop: stop}
	s.routes = table(cfg, l, s.quotas)
	s.http = &http.Server{
		Handler:           newRouter(cfg, l, s.quotas).handler(s.routes),
		ReadHeaderTimeout: l.header,
		ReadTimeout:       l.read,
		WriteTimeout:      l.write,
		IdleTimeout:       l.idle,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          cfg.errorLog(),
		ConnState:         s.track,
		ConnContext:       withConnection,
		BaseContext:       func(net.Listener) context.Context { return running },
	}
	return s
}

// Serve answers requests on ln, which it closes. It returns nil after Shutdown.
func (s *Server) Serve(ln net.Listener) error {
	if err := s.http.Serve(openDoor(ln, s.proxies, s.quotas, s.limits)); !errors.Is(err, http.ErrServerClosed) {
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

// track counts the connections that net/http serves.
func (s *Server) track(_ net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		s.open.Add(1)
	case http.StateClosed, http.StateHijacked:
		s.open.Done()
	default:
	}
}
