package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
)

func refuse(code int, format string, args ...any) *client.Error {
	return &client.Error{StatusCode: code, Message: fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) *client.Error {
	refusal := refuse(http.StatusNotFound, format, args...)
	refusal.Code = client.CodeNotFound
	return refusal
}

// replier writes answers.
type replier struct {
	timeout time.Duration // for one write to go through
}

// json fails only if the answer cannot be encoded.
func (p replier) json(w http.ResponseWriter, code int, answer any) error {
	body, err := json.Marshal(answer)
	if err != nil {
		return err
	}
	p.encoded(w, code, body)
	return nil
}

func (p replier) encoded(w http.ResponseWriter, code int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	p.renewDeadline(w)
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n')) // if it fails, nobody is left to tell
}

func (p replier) bytes(w http.ResponseWriter, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	p.renewDeadline(w)
	_, _ = w.Write(body) // if it fails, nobody is left to tell
}

// renewDeadline starts the time for a write afresh, so that only a stall counts
// against a client, and not the time that it was made to wait.
func (p replier) renewDeadline(w http.ResponseWriter) {
	// It fails only on a closed connection, as the write then will.
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(p.timeout))
}
