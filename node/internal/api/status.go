package api

import "net/http"

type probeAnswer struct {
	Status string `json:"status"`
}

func (s *Server) status(w http.ResponseWriter, _ *http.Request) error {
	return s.writeJSON(w, http.StatusOK, s.backend.Status())
}

func (s *Server) committee(w http.ResponseWriter, _ *http.Request) error {
	return s.writeJSON(w, http.StatusOK, s.backend.Committee())
}

func (s *Server) health(w http.ResponseWriter, r *http.Request) error {
	if r.Context().Err() != nil {
		return ErrStopping
	}
	return s.writeJSON(w, http.StatusOK, probeAnswer{"alive"})
}

func (s *Server) ready(w http.ResponseWriter, _ *http.Request) error {
	if err := s.backend.Ready(); err != nil {
		return refuse(http.StatusServiceUnavailable, "not ready: %v", err)
	}
	return s.writeJSON(w, http.StatusOK, probeAnswer{"ready"})
}

func (s *Server) metrics(w http.ResponseWriter, r *http.Request) error {
	s.exporter.ServeHTTP(w, r)
	return nil
}
