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

const checkAddress = "check that the address is that of a node's API, with the path prefix of any proxy"

// Kinds of failure, for [errors.Is].
var (
	// ErrBusy is status 429: nothing was accepted, so it is safe to try again.
	ErrBusy = errors.New("the node is busy")
	// ErrPruned is status 410: the node no longer has the commit.
	ErrPruned = errors.New("the commit is pruned")
	// ErrProtocol is an answer that no node would give.
	ErrProtocol = errors.New("not the answer of a Mysticeti node")
	// ErrNotFound means that the node knows no such transaction or object.
	ErrNotFound = errors.New("not found")
	// ErrConflict means that another transaction spends the same object.
	ErrConflict = errors.New("another transaction spends the same object")
	// ErrSpent means that an input has a later version.
	ErrSpent = errors.New("an input has been spent already")
	// ErrNoInput means that an input is deleted, or not final yet.
	ErrNoInput = errors.New("an input does not exist")
	// ErrExpired means that the transaction's last epoch is over.
	ErrExpired = errors.New("the transaction has expired")
)

// The values of [Error.Code], [TxStatus.Code] and [Outcome.Code].
const (
	CodeConflict = "conflict"
	CodeSpent    = "spent"
	CodeNoInput  = "no_input"
	CodeNotOwner = "not_owner"
	CodeExpired  = "expired"
	CodeTooEarly = "too_early"
	// CodeUnavailable means that another validator may take the transaction.
	CodeUnavailable = "unavailable"
	// CodePruned means that the transaction has run, and that this node no
	// longer knows whether it failed. The error matches [ErrPruned].
	CodePruned = "pruned"
	// CodeInvalid is a malformed or forged transaction, or one for another network.
	CodeInvalid  = "invalid"
	CodeNotFound = "not_found"
)

var errorOfCode = map[string]error{
	CodeConflict: ErrConflict, CodeSpent: ErrSpent, CodeNoInput: ErrNoInput, CodeExpired: ErrExpired, CodeNotFound: ErrNotFound,
}

// Error is a refusal of a request, by the node or by a server in its place.
type Error struct {
	StatusCode int `json:"-"`
	// RetryAfter is how long the node asks us to wait, or 0 if it did not say.
	RetryAfter time.Duration `json:"-"`
	Message    string        `json:"error"`
	// Code is a stable name for the cause, where the status code is too coarse.
	Code string `json:"code,omitempty"`
	// Digest is set if the transaction was accepted, and then either dropped or
	// not waited for to the end. It may still commit.
	Digest block.Digest `json:"digest,omitzero"`
	// Foreign is set if the answer is not in a node's form, as that of a proxy is
	// not. It is then no verdict, and matches [ErrProtocol].
	Foreign bool `json:"-"`
}

func (e *Error) Error() string { return fmt.Sprintf("%s (HTTP %d)", e.Message, e.StatusCode) }

// Is matches the kinds of failure above.
func (e *Error) Is(target error) bool {
	return target == ErrBusy && e.StatusCode == http.StatusTooManyRequests ||
		target == ErrPruned && e.StatusCode == http.StatusGone && !e.Foreign ||
		target == ErrProtocol && e.Foreign ||
		target != nil && target == errorOfCode[e.Code]
}

func readError(resp *http.Response) *Error {
	e := &Error{StatusCode: resp.StatusCode}
	raw, err := io.ReadAll(io.LimitReader(resp.Body, maxErrorBytes))
	if err != nil || json.Unmarshal(raw, e) != nil || e.Message == "" {
		e = &Error{StatusCode: resp.StatusCode, Foreign: true}
		e.Message = fmt.Sprintf("the answer from %s is a proxy's or another web server's, and not a node's: %s", resp.Request.URL.Host, foreignRemedy(resp))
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

func foreignRemedy(resp *http.Response) string {
	switch code := resp.StatusCode; {
	case code == http.StatusUnauthorized, code == http.StatusProxyAuthRequired:
		return "put the right user and password into the URL"
	case code == http.StatusTooManyRequests:
		return "try again shortly"
	case code >= http.StatusBadGateway:
		return "check that the node behind it is running"
	case resp.Request.URL.Scheme == "http" && (code == http.StatusBadRequest || strings.HasPrefix(resp.Header.Get("Location"), "https:")):
		return "try https:// in place of http://"
	}
	return checkAddress
}
