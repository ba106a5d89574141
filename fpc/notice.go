package fpc

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Stage is what a [Notice] reports.
type Stage uint8

const (
	// Executed means a quorum of votes. No conflicting transaction can be
	// executed in this epoch, but this one can still be reverted.
	Executed Stage = iota + 1
	// Final means that the transaction will be in a checkpoint of this epoch.
	Final
	// Reverted means that the epoch ended before an executed transaction was final.
	Reverted
	// Dropped means that this node has given up a transaction that it was handed.
	Dropped
)

func (s Stage) String() string { return [...]string{"", "executed", "final", "reverted", "dropped"}[s] }

// Notice is news of a transaction ahead of its checkpoint. A transaction can
// reach a checkpoint with no notice at all.
type Notice struct {
	Tx    block.Digest
	Stage Stage
	Epoch block.Epoch
	// Result is set when it is executed or final.
	Result *block.Result
	// Err is set when it is dropped.
	Err error
}

// The reasons for which a node drops a transaction. None of them proves that
// no other node will get it executed, except ErrExpired.
var (
	ErrExpired  = errors.New("the transaction has expired")
	ErrTooEarly = errors.New("the transaction is not valid yet")
	ErrConflict = errors.New("another transaction spends the same object; unless one of them becomes final, the object is locked until the next epoch, and can be spent again then")
	ErrSpent    = errors.New("an input has been spent already")
	ErrNotOwner = errors.New("the sender does not own an input")
	ErrNoInput  = errors.New("an input does not exist: it is spent, or the transaction that makes it is not final")
	ErrNoVoice  = errors.New("this validator cannot take the transaction now: submit it to another")
)
