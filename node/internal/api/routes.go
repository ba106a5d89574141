package api

import "net/http"

// handler answers a request, or returns an error before it has written anything.
type handler func(http.ResponseWriter, *http.Request) error

type route struct {
	method, path string
	handle       handler
}

// routes is the whole API, but for the fault hook. docs/openapi.yaml describes each.
func (s *Server) routes() []route {
	return []route{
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
}

func (s *Server) router() http.Handler {
	mux := http.NewServeMux()
	// The mux's own 404 and 405 are not JSON, so it matches paths alone. Each has one method.
	for _, route := range s.routes() {
		pattern := route.path
		if pattern == "/" {
			pattern = "/{$}" // or it would match every path
		}
		mux.Handle(pattern, s.serve(route.path, func(w http.ResponseWriter, r *http.Request) error {
			if r.Method == route.method || r.Method == http.MethodHead && route.method == http.MethodGet {
				return route.handle(w, r)
			}
			w.Header().Set("Allow", route.method)
			return refuse(http.StatusMethodNotAllowed, "wrong method for %s: use %s", route.path, route.method)
		}))
	}
	mux.Handle("/", s.serve("unknown", func(_ http.ResponseWriter, r *http.Request) error {
		return refuse(http.StatusNotFound, "no route %.100q: try /v1/status", r.URL.Path)
	}))
	return mux
}

// serve adds what all routes share: the guard, the counters and JSON errors.
func (s *Server) serve(name string, handle handler) http.Handler {
	requests := s.requests.WithLabelValues(name)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Inc()
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		err := guard(r)
		if err == nil {
			err = handle(w, r)
		}
		if err != nil {
			refuseAndLinger(w, r, func() { s.writeError(w, name, err) })
		}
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
