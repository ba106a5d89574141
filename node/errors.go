package node

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/tracker"
)

// The errors of a [Node]'s methods, for [errors.Is].
var (
	// ErrPoolFull is back-pressure: submit the same data again a little later.
	ErrPoolFull = api.ErrPoolFull
	// ErrInvalid is a malformed or forged transaction, or one for another network.
	ErrInvalid = tracker.ErrInvalid
	// ErrNoObject is the error for an object that is not in the final state.
	ErrNoObject = tracker.ErrNoObject
	// ErrStopped is the error for a submission or a read once the node has
	// started to stop.
	ErrStopped = api.ErrStopping
)

// stopped gives callers one error to test for, whichever part has stopped first.
func stopped(err error) error {
	if errors.Is(err, tracker.ErrClosed) {
		return ErrStopped
	}
	return err
}
