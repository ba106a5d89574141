package tracker

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// State is what the node knows of one transaction.
type State struct {
	Digest block.Digest
	// Stage is "" for a transaction that is unknown.
	Stage client.Stage
	// Result is set from executed on, Index at checkpointed, and Err if it is dropped.
	// A checkpoint that the node skipped leaves no Index.
	Result *block.Result
	Index  block.Index
	Err    error
}

func rank(s client.Stage) int {
	switch s {
	case client.Pending:
		return 1
	case client.Executed:
		return 2
	case client.Final:
		return 3
	case client.Checkpointed:
		return 4
	default:
		return 0
	}
}

// ends reports whether a stage ends the wait for another.
func ends(stage, want client.Stage) bool { return stage == client.Dropped || rank(stage) >= rank(want) }

// Final reports whether the result can no longer be reverted.
func (s State) Final() bool { return rank(s.Stage) >= rank(client.Final) }

// Status returns the state as clients see it.
func (s State) Status() client.TxStatus {
	status := client.TxStatus{
		Digest: s.Digest, Status: s.Stage, Final: s.Final(), CommitIndex: s.Index,
		Spent: []block.Input{}, Outputs: []block.Object{},
	}
	if r := s.Result; r != nil {
		status.Failure, status.Spent, status.Outputs = r.Failure, append(status.Spent, r.Spent...), append(status.Outputs, r.Outputs...)
	}
	if s.Stage == client.Dropped {
		status.Code, status.Reason = code(s.Err), s.Err.Error()
	}
	return status
}

// Outcome returns the short form of Status.
func (s State) Outcome() client.Outcome {
	if s.Stage == client.Dropped {
		return client.Outcome{Status: s.Stage, Code: code(s.Err)}
	}
	return client.Outcome{Status: s.Stage, Failed: s.Result != nil && s.Result.Failure != ""}
}

func code(err error) string {
	switch {
	case errors.Is(err, fpc.ErrConflict):
		return client.CodeConflict
	case errors.Is(err, fpc.ErrSpent):
		return client.CodeSpent
	case errors.Is(err, fpc.ErrNoInput):
		return client.CodeNoInput
	case errors.Is(err, fpc.ErrNotOwner):
		return client.CodeNotOwner
	case errors.Is(err, fpc.ErrExpired):
		return client.CodeExpired
	case errors.Is(err, fpc.ErrTooEarly):
		return client.CodeTooEarly
	case errors.Is(err, client.ErrPruned):
		return client.CodePruned
	}
	return client.CodeUnavailable
}
