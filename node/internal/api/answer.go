package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// retryAfter is the shortest pause that the header can ask for, in seconds.
const retryAfter = "1"

func refuse(code int, format string, args ...any) *client.Error {
	return &client.Error{StatusCode: code, Message: fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) *client.Error {
	refusal := refuse(http.StatusNotFound, format, args...)
	refusal.Code = client.CodeNotFound
	return refusal
}

// explain gives an error its status code and remedy.
func (s *Server) explain(err error) *client.Error {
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
	s.log.Error("API request failed", "err", err)
	return refuse(http.StatusInternalServerError, "the node failed to answer: its log has the cause")
}

func (s *Server) writeError(w http.ResponseWriter, route string, err error) {
	refusal := s.explain(err)
	s.refusals.WithLabelValues(route, strconv.Itoa(refusal.StatusCode)).Inc()
	if refusal.StatusCode == http.StatusTooManyRequests {
		w.Header().Set("Retry-After", retryAfter)
	}
	_ = s.writeJSON(w, refusal.StatusCode, refusal) // an Error always encodes
}

// writeJSON fails only if the answer cannot be encoded.
func (s *Server) writeJSON(w http.ResponseWriter, code int, answer any) error {
	body, err := json.Marshal(answer)
	if err != nil {
		return err
	}
	s.writeEncoded(w, code, body)
	return nil
}

func (s *Server) writeEncoded(w http.ResponseWriter, code int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	s.renewDeadline(w)
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n')) // if it fails, nobody is left to tell
}

// renewDeadline starts the time for a write afresh, so that only a stall counts
// against a client, and not the time that it was made to wait.
func (s *Server) renewDeadline(w http.ResponseWriter) {
	// It fails only on a closed connection, as the write then will.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.limits.write))
}
