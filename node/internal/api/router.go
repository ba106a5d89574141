package api

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// retryAfter is the shortest pause that the header can ask for, in seconds.
const retryAfter = "1"

// router takes a request to its handler, and the handler's error to the client.
type router struct {
	usher        *usher
	reply        replier
	drainTimeout time.Duration
	log          *slog.Logger
	requests     *prometheus.CounterVec
	refusals     *prometheus.CounterVec
}

func newRouter(cfg Config, l limits, q quotas) *router {
	return &router{
		usher: &usher{
			guard: access.NewGuard(cfg.Hosts), proxies: cfg.Proxies, origins: cfg.Origins,
			requests: q.requests, pacer: q.pacer, patience: l.turn,
		},
		reply: replier{l.write}, drainTimeout: l.drain, log: cfg.Log,
		requests: promauto.With(cfg.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mysticeti_api_requests_total", Help: "HTTP requests, by route.",
		}, []string{"route"}),
		refusals: promauto.With(cfg.Metrics).NewCounterVec(prometheus.CounterOpts{
			Name: "mysticeti_api_errors_total", Help: "HTTP requests that were answered with an error, by route and status code.",
		}, []string{"route", "code"}),
	}
}

// handler leaves only the matching of clean paths to the mux, whose own 404, 405
// and redirects are not JSON.
func (rt *router) handler(routes []route) http.Handler {
	byPath := map[string][]route{}
	for _, r := range routes {
		byPath[r.path] = append(byPath[r.path], r)
	}
	mux := http.NewServeMux()
	for name, methods := range byPath {
		pattern := name
		if pattern == "/" {
			pattern = "/{$}" // or it would match every path
		}
		mux.Handle(pattern, rt.serve(name, byMethod(methods)))
	}
	unknown := rt.serve("unknown", func(_ http.ResponseWriter, r *http.Request) error {
		return refuse(http.StatusNotFound, "no route %.100q: try %s, and have any proxy take off its whole prefix", r.URL.Path, routes[0].path)
	})
	mux.Handle("/", unknown)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/") && r.URL.Path == path.Clean(r.URL.Path) {
			mux.ServeHTTP(w, r)
		} else {
			unknown.ServeHTTP(w, r)
		}
	})
}

// byMethod chooses among the routes of one path.
func byMethod(routes []route) handler {
	var allowed []string
	for _, route := range routes {
		allowed = append(allowed, route.method)
	}
	return func(w http.ResponseWriter, r *http.Request) error {
		for _, route := range routes {
			if r.Method == route.method || r.Method == http.MethodHead && route.method == http.MethodGet {
				return route.handle(w, r)
			}
		}
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		return refuse(http.StatusMethodNotAllowed, "wrong method for %s: use %s", routes[0].path, strings.Join(allowed, " or "))
	}
}

// serve adds what all routes share: the usher, the counters and JSON errors.
func (rt *router) serve(name string, handle handler) http.Handler {
	requests := rt.requests.WithLabelValues(name)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Inc()
		r, sender := rt.usher.identify(r)
		err := rt.usher.serve(w, r, sender, handle)
		if err == nil {
			return
		}
		if !rt.drain(w, r) {
			w.Header().Set("Connection", "close")
		}
		rt.writeError(w, name, err)
	})
}

// drain drops the rest of a refused request, and reports whether the connection
// can serve another. Closing on unread bytes resets it: a client that writes all
// before it reads would miss the answer, and a busy node would pay for a new one.
func (rt *router) drain(w http.ResponseWriter, r *http.Request) (reusable bool) {
	if r.ContentLength == 0 {
		return true
	}
	// Deadlines fail only on a closed connection, as the read then will.
	control := http.NewResponseController(w)
	// A client that sent Expect holds its body back until we read.
	if r.ContentLength <= drainBytes && r.Header.Get("Expect") == "" && r.Context().Err() == nil {
		_ = control.SetReadDeadline(time.Now().Add(rt.drainTimeout))
		if discard(r.Body, drainBytes) {
			_ = control.SetReadDeadline(time.Time{})
			return r.Context().Err() == nil // a failed read ends the context of later requests too
		}
	}
	_ = control.SetReadDeadline(time.Now()) // or net/http would wait for the rest
	return false
}

// explain gives an error its status code and remedy.
func (rt *router) explain(err error) *client.Error {
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		return refusal
	}
	switch {
	case errors.Is(err, ErrPoolFull):
		return refuse(http.StatusTooManyRequests, "%v: try again shortly", err)
	case errors.Is(err, ErrPruned):
		return refuse(http.StatusGone, "%v: start at a later index, or ask a node that keeps more history", err)
	case errors.Is(err, tracker.ErrInvalid):
		return &client.Error{StatusCode: http.StatusBadRequest, Message: err.Error(), Code: client.CodeInvalid}
	case errors.Is(err, ErrStopping), errors.Is(err, tracker.ErrClosed), errors.Is(err, context.Canceled):
		return refuse(http.StatusServiceUnavailable, "%v: try another node", ErrStopping)
	}
	// The cause may name files, which are no business of the client's.
	rt.log.Error("API request failed", "err", err)
	return refuse(http.StatusInternalServerError, "the node failed to answer: its log has the cause")
}

func (rt *router) writeError(w http.ResponseWriter, route string, err error) {
	refusal := rt.explain(err)
	rt.refusals.WithLabelValues(route, strconv.Itoa(refusal.StatusCode)).Inc()
	if refusal.StatusCode == http.StatusTooManyRequests {
		w.Header().Set("Retry-After", retryAfter)
	}
	_ = rt.reply.json(w, refusal.StatusCode, refusal) // an Error always encodes
}
