package api

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// statusRoutes describes the node and its API.
type statusRoutes struct {
	node     Reporter
	exporter http.Handler
	reply    replier
}

func newExporter(cfg Config) http.Handler {
	return promhttp.HandlerFor(cfg.Metrics, promhttp.HandlerOpts{ErrorLog: cfg.errorLog(), ErrorHandling: promhttp.ContinueOnError})
}

type probeAnswer struct {
	Status string `json:"status"`
}

func (s *statusRoutes) status(w http.ResponseWriter, _ *http.Request) error {
	return s.reply.json(w, http.StatusOK, s.node.Status())
}

func (s *statusRoutes) committee(w http.ResponseWriter, _ *http.Request) error {
	return s.reply.json(w, http.StatusOK, s.node.Committee())
}

func (s *statusRoutes) health(w http.ResponseWriter, r *http.Request) error {
	if r.Context().Err() != nil {
		return ErrStopping
	}
	return s.reply.json(w, http.StatusOK, probeAnswer{"alive"})
}

func (s *statusRoutes) ready(w http.ResponseWriter, _ *http.Request) error {
	if err := s.node.Ready(); err != nil {
		return refuse(http.StatusServiceUnavailable, "not ready: %v", err)
	}
	return s.reply.json(w, http.StatusOK, probeAnswer{"ready"})
}

func (s *statusRoutes) metrics(w http.ResponseWriter, r *http.Request) error {
	s.exporter.ServeHTTP(w, r)
	return nil
}

func (s *statusRoutes) openAPI(w http.ResponseWriter, _ *http.Request) error {
	s.reply.bytes(w, "application/yaml", openAPI)
	return nil
}
