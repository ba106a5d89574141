package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const maxErrorBytes = 16 << 10

// Kinds of failure, for [errors.Is].
var (
	// ErrBusy is status 429: nothing was accepted, so it is safe to try again.
	ErrBusy = errors.New("the node is busy")
	// ErrPruned is status 410: the node no longer has the commit.
	ErrPruned = errors.New("the commit is pruned")
	// ErrProtocol is an answer that no node would give.
	ErrProtocol = errors.New("not the answer of a Mysticeti node")
)

// Error is a node's refusal of a request.
type Error struct {
	StatusCode int `json:"-"`
	// RetryAfter is how long the node asks us to wait, or 0 if it did not say.
	RetryAfter time.Duration `json:"-"`
	Message    string        `json:"error"`
	// Digest is set if the transaction was accepted and only the wait for it
	// failed. It may still commit.
	Digest block.Digest `json:"digest,omitzero"`
}

func (e *Error) Error() string { return fmt.Sprintf("%s (HTTP %d)", e.Message, e.StatusCode) }

// Is matches [ErrBusy] and [ErrPruned].
func (e *Error) Is(target error) bool {
	return target == ErrBusy && e.StatusCode == http.StatusTooManyRequests ||
		target == ErrPruned && e.StatusCode == http.StatusGone
}

func readError(resp *http.Response) *Error {
	e := &Error{StatusCode: resp.StatusCode}
	raw, err := io.ReadAll(io.LimitReader(resp.Body, maxErrorBytes))
	if err != nil || json.Unmarshal(raw, e) != nil || e.Message == "" {
		e.Message = resp.Request.URL.Host + " gave no reason: check that it is a node's API address"
	}
	// The message ends up on terminals and in logs, as one line of text.
	e.Message = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, e.Message)
	if seconds, err := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 16); err == nil {
		e.RetryAfter = time.Duration(seconds) * time.Second
	}
	return e
}
