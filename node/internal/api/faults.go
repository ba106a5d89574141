package api

import (
	"bytes"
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

func (s *Server) getFaults(w http.ResponseWriter, _ *http.Request) error {
	return s.writeJSON(w, http.StatusOK, s.faults.Faults())
}

func (s *Server) putFaults(w http.ResponseWriter, r *http.Request) error {
	raw, err := s.readBody(r, 0, MaxFaultsBytes)
	if err != nil {
		return err
	}
	body := json.NewDecoder(bytes.NewReader(raw))
	body.DisallowUnknownFields()
	var f client.Faults
	if err = body.Decode(&f); err == nil && !json.Valid(raw) {
		err = errors.New("text follows the JSON")
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "%.200v: send JSON with blocked and delays", err)
	}
	if err := s.faults.SetFaults(f); errors.Is(err, ErrBadFaults) {
		return refuse(http.StatusBadRequest, "%v", err)
	} else if err != nil {
		return err
	}
	return s.getFaults(w, r)
}
