package fpc

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// Stage is what a [Notice] reports.
//
// Deprecated: This is internal to a node. Embed package node instead.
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
//
// Deprecated: This is internal to a node. Embed package node instead.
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
	ErrExpired  = rules.ErrExpired
	ErrTooEarly = rules.ErrTooEarly
	ErrConflict = errors.New("another transaction spends the same object; unless one of them becomes final, the object is locked until the next epoch, and can be spent again then")
	ErrSpent    = rules.ErrSpent
	ErrNotOwner = rules.ErrNotOwner
	ErrNoInput  = rules.ErrNoInput
	ErrNoVoice  = errors.New("this validator cannot take the transaction now: submit it to another")
)

// news collects the notices until the driver takes them.
type news struct {
	state   *State
	notices []Notice
}

func (n *news) add(notice Notice) { n.notices = append(n.notices, notice) }

// drop gives a transaction up, and says so unless it has been executed after all.
func (n *news) drop(tx block.Tx, err error) {
	if !n.state.executed(tx.Intent.ID) {
		n.add(Notice{Tx: tx.Intent.ID, Stage: Dropped, Err: err})
	}
}
