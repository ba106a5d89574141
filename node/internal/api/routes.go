package api

import (
	_ "embed" // for openapi.yaml
	"net/http"
	"path"
	"strings"

	"github.com/mysticeti-go/mysticeti/node/internal/apiwire"
)

//go:embed openapi.yaml
var openAPI []byte

// handler answers a request, or returns an error before it has written anything.
type handler func(http.ResponseWriter, *http.Request) error

type route struct {
	method, path string
	handle       handler
}

// routes is the whole API. openapi.yaml describes each.
func (s *Server) routes() []route {
	routes := []route{
		{http.MethodGet, "/v1/status", s.status},
		{http.MethodPost, "/v1/transactions", s.submit},
		{http.MethodPost, "/v1/transactions/batch", s.submitBatch},
		{http.MethodPost, "/v1/signed", s.submitSigned},
		{http.MethodPost, "/v1/signed/batch", s.submitSignedBatch},
		{http.MethodGet, "/v1/transactions/{digest}", s.transaction},
		{http.MethodGet, "/v1/transactions/{digest}/proof", limited(s.pages, "page requests", s.proof)},
		{http.MethodGet, "/v1/objects", limited(s.reads, "object requests", s.objects)},
		{http.MethodGet, "/v1/objects/{id}", limited(s.reads, "object requests", s.object)},
		{http.MethodGet, "/v1/committee", s.committee},
		{http.MethodGet, "/v1/commits", limited(s.pages, "page requests", s.page)},
		{http.MethodGet, "/v1/commits/stream", limited(s.streams, "streams", s.stream)},
		{http.MethodGet, "/healthz", s.health},
		{http.MethodGet, "/readyz", s.ready},
		{http.MethodGet, "/metrics", limited(s.scrapes, "metrics requests", s.metrics)},
		{http.MethodGet, "/openapi.yaml", s.openAPI},
		{http.MethodGet, "/", s.asset},
		{http.MethodGet, "/assets/{file}", s.asset},
		{http.MethodGet, "/dashboard/state", limited(s.viewers, "dashboard requests", s.dashboardState)},
		{http.MethodGet, "/dashboard/lookup", limited(s.lookups, "look-ups", s.lookup)},
	}
	if s.faults != nil {
		routes = append(routes, route{http.MethodGet, apiwire.FaultsPath, s.getFaults}, route{http.MethodPut, apiwire.FaultsPath, s.putFaults})
	}
	return routes
}

func (s *Server) openAPI(w http.ResponseWriter, _ *http.Request) error {
	s.writeBytes(w, "application/yaml", openAPI)
	return nil
}

// router leaves only the matching of clean paths to the mux, whose own 404, 405
// and redirects are not JSON.
func (s *Server) router(routes []route) http.Handler {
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
		mux.Handle(pattern, s.serve(name, byMethod(methods)))
	}
	unknown := s.serve("unknown", func(_ http.ResponseWriter, r *http.Request) error {
		return refuse(http.StatusNotFound, "no route %.100q: try %s", r.URL.Path, routes[0].path)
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

// serve adds what all routes share: the guard, the counters and JSON errors.
func (s *Server) serve(name string, handle handler) http.Handler {
	requests := s.requests.WithLabelValues(name)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Inc()
		shield(w.Header())
		err := s.guard.check(r)
		if err == nil {
			err = handle(w, r)
		}
		if err == nil {
			return
		}
		if !s.drain(w, r) {
			w.Header().Set("Connection", "close")
		}
		s.writeError(w, name, err)
	})
}

// limited bounds how many requests are in a handler at once.
func limited(q *quota, what string, handle handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !q.take(1) {
			return refuse(http.StatusTooManyRequests, "the node is at its limit of %d open %s: try again shortly", q.limit, what)
		}
		defer q.release(1)
		return handle(w, r)
	}
}
