package api

import (
	_ "embed" // for openapi.yaml
	"net/http"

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

// routes is the whole API, which openapi.yaml describes. Each group of handlers
// gets only the quotas and the parts of the node that it needs.
func routes(cfg Config, l limits, q quotas) []route {
	reply := replier{l.write}
	bodies := &bodyReader{bytes: q.bodyBytes, timeout: l.read}
	submitted := &submissions{bodies: bodies, hasRoom: cfg.Backend.HasRoomFor, pacer: q.pacer}
	lender := newLender(cfg.Backend, q.commitBytes, q.pacer, min(l.beat, l.quiet))

	status := &statusRoutes{node: cfg.Backend, exporter: newExporter(cfg), reply: reply}
	data := &dataRoutes{pool: cfg.Backend, submitted: submitted, waiters: q.waiters, patience: l.wait, reply: reply}
	signed := &signedRoutes{tracker: cfg.Tracker, submitted: submitted, waiters: q.waiters, txs: q.signed, patience: l.wait, reply: reply}
	outcomes := &outcomeRoutes{signed: signed, data: cfg.Backend, finder: cfg.Backend}
	objects := &objectRoutes{tracker: cfg.Tracker, pacer: q.pacer, reply: reply}
	commits := &commitRoutes{commits: lender, finder: cfg.Backend, streams: q.streams, pacer: q.pacer, quiet: l.quiet, tracker: cfg.Tracker, reply: reply}
	dashboard := &dashboardRoutes{board: cfg.Backend, commits: lender, tracker: cfg.Tracker, reply: reply}

	all := []route{
		{http.MethodGet, "/v1/status", status.status},
		{http.MethodPost, "/v1/transactions", data.submit},
		{http.MethodPost, "/v1/transactions/batch", data.submitBatch},
		{http.MethodPost, "/v1/signed", signed.submit},
		{http.MethodPost, "/v1/signed/batch", signed.submitBatch},
		{http.MethodGet, "/v1/transactions/{digest}", outcomes.transaction},
		{http.MethodGet, "/v1/transactions/{digest}/proof", limited(q.pages, "page requests", commits.proof)},
		{http.MethodGet, "/v1/objects", limited(q.reads, "object requests", objects.objects)},
		{http.MethodGet, "/v1/objects/{id}", limited(q.reads, "object requests", objects.object)},
		{http.MethodGet, "/v1/committee", status.committee},
		{http.MethodGet, "/v1/commits", limited(q.pages, "page requests", commits.page)},
		{http.MethodGet, "/v1/commits/stream", limited(q.streams, "streams", commits.stream)},
		{http.MethodGet, "/healthz", status.health},
		{http.MethodGet, "/readyz", status.ready},
		{http.MethodGet, "/metrics", limited(q.scrapes, "metrics requests", charged(q.pacer, scrapeCost, status.metrics))},
		{http.MethodGet, "/openapi.yaml", status.openAPI},
		{http.MethodGet, "/", dashboard.asset},
		{http.MethodGet, "/assets/{file}", dashboard.asset},
		{http.MethodGet, "/dashboard/state", limited(q.viewers, "dashboard requests", dashboard.state)},
		{http.MethodGet, "/dashboard/lookup", limited(q.lookups, "look-ups", dashboard.lookup)},
	}
	if cfg.Faults != nil {
		faults := &faultRoutes{hook: cfg.Faults, bodies: bodies, reply: reply}
		all = append(all, route{http.MethodGet, apiwire.FaultsPath, faults.get}, route{http.MethodPut, apiwire.FaultsPath, faults.put})
	}
	return all
}

// limited bounds how many requests are in a handler at once.
func limited(q *quota, what string, handle handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if !q.take(clientOf(r), 1) {
			return refuse(http.StatusTooManyRequests, "the node is at its limit of %d open %s: try again shortly", q.Limit, what)
		}
		defer q.release(clientOf(r), 1)
		return handle(w, r)
	}
}
