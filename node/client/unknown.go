package client

import (
	"errors"
	"fmt"
	"net/http"
)

// ErrUnknown matches the failure of a submission that a node may have taken,
// so that it may still commit or have committed. Look its digest up, or send the
// same signed bytes again. Data that is sent again can be ordered twice.
var ErrUnknown = errors.New("the outcome is unknown")

// unknownError matches [ErrUnknown], besides its cause.
type unknownError struct{ cause error }

func (u unknownError) Error() string {
	return fmt.Sprintf("%v, and it may still commit: %v", ErrUnknown, u.cause)
}

func (u unknownError) Unwrap() []error { return []error{ErrUnknown, u.cause} }

// afterUnknown is the error for a refusal that follows an attempt with an unknown
// outcome. It keeps only the refusal's words, since its status and its code say
// that nothing was accepted. A pruned result says that the transaction has run.
func afterUnknown(refusal error) error {
	if errors.Is(refusal, ErrPruned) {
		return unknownError{refusal}
	}
	return unknownError{fmt.Errorf("an earlier attempt got no verdict, and a later one gave: %s", refusal.Error())}
}

// tookNothing reports whether the failure of one request shows that it was turned away.
func tookNothing(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	if !ok {
		return errors.Is(err, errNotHTTP)
	}
	// A proxy that says 408 or 499 has stopped waiting, possibly for the node.
	gaveUp := refusal.Foreign && (refusal.StatusCode == http.StatusRequestTimeout || refusal.StatusCode == 499)
	return refusal.StatusCode < http.StatusInternalServerError && !gaveUp
}
