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

// faultRoutes serves the fault hook.
type faultRoutes struct {
	hook   FaultHook
	bodies *bodyReader
	reply  replier
}

func (h *faultRoutes) get(w http.ResponseWriter, _ *http.Request) error {
	return h.reply.json(w, http.StatusOK, h.hook.Faults())
}

func (h *faultRoutes) put(w http.ResponseWriter, r *http.Request) error {
	raw, err := h.bodies.read(r, 0, MaxFaultsBytes)
	if err != nil {
		return err
	}
	body := json.NewDecoder(bytes.NewReader(raw))
	body.DisallowUnknownFields()
	var f client.Faults
	err = body.Decode(&f)
	if err == nil && !json.Valid(raw) {
		err = errors.New("text follows the JSON")
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "%.200v: send JSON with blocked and delays", err)
	}
	if err := h.hook.SetFaults(f); errors.Is(err, ErrBadFaults) {
		return refuse(http.StatusBadRequest, "%v", err)
	} else if err != nil {
		return err
	}
	return h.get(w, r)
}
