package api

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/mysticeti-go/mysticeti/node/client"
)

// MaxFaultsBytes bounds the body of a request to the fault hook.
const MaxFaultsBytes = 256 << 10

// ErrBadFaults is matched by a [FaultHook]'s refusal of what it was given.
var ErrBadFaults = errors.New("these faults cannot be set")

// FaultHook breaks a node's links for tests. It is safe for concurrent use.
type FaultHook interface {
	Faults() client.Faults
	SetFaults(client.Faults) error
}

// WithFaults adds the hook's route, unless the hook is nil. It must precede Serve.
func (s *Server) WithFaults(hook FaultHook) *Server {
	if hook == nil {
		return s
	}
	rest := s.http.Handler
	faults := s.serve(client.FaultsPath, func(w http.ResponseWriter, r *http.Request) error {
		switch r.Method {
		case http.MethodGet:
		case http.MethodPut:
			if err := putFaults(w, r, hook); err != nil {
				return err
			}
		default:
			w.Header().Set("Allow", "GET, PUT")
			return refuse(http.StatusMethodNotAllowed, "wrong method for %s: use GET or PUT", client.FaultsPath)
		}
		return s.writeJSON(w, http.StatusOK, hook.Faults())
	})
	s.http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == client.FaultsPath {
			faults.ServeHTTP(w, r)
		} else {
			rest.ServeHTTP(w, r)
		}
	})
	return s
}

func putFaults(w http.ResponseWriter, r *http.Request, hook FaultHook) error {
	body := json.NewDecoder(http.MaxBytesReader(w, r.Body, MaxFaultsBytes))
	body.DisallowUnknownFields()
	var f client.Faults
	if err := body.Decode(&f); err != nil {
		return refuse(http.StatusBadRequest, "%.200v: send up to %d bytes of JSON with blocked and delays", err, MaxFaultsBytes)
	}
	err := hook.SetFaults(f)
	if errors.Is(err, ErrBadFaults) {
		return refuse(http.StatusBadRequest, "%v", err)
	}
	return err
}
