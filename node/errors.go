package node

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/internal/fork"
	"github.com/mysticeti-go/mysticeti/internal/halt"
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

// explainFork adds the likely cause and the remedy to the news of a second history.
func explainFork(err error) error {
	if !errors.Is(err, consensus.ErrDiverged) {
		return err
	}
	return halt.Fork.Mark(fmt.Errorf("%w; %s, and a node kept its old data: reset it with a new genesis from \"mysticeti genesis renew\", "+
		"or delete the data of every such node and start the others again; if it was not reset, keep this data and tell the other operators", err, fork.Cause))
}
