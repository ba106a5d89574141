// Package rules holds what the fast path and the checkpointer must agree on.
//
// Each counts the same votes: the fast path as blocks arrive, the checkpointer
// as commits deliver them. A transaction that the first calls final must be one
// that the second will execute. So both ask here which transactions need votes,
// which inputs they may spend, which votes count ([Window]), and which
// transactions a vote covers ([Positions]).
package rules

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// MaxEpochsAhead is how far off a transaction's last epoch may be.
const MaxEpochsAhead block.Epoch = 64

// The reasons for which a transaction cannot run.
var (
	ErrExpired  = errors.New("the transaction has expired")
	ErrTooEarly = errors.New("the transaction is not valid yet")
	ErrSpent    = errors.New("an input has been spent already")
	ErrNotOwner = errors.New("the sender does not own an input")
	ErrNoInput  = errors.New("an input does not exist: it is spent, or the transaction that makes it is not final")
)

// IsSigned reports whether a transaction is for the state machine.
func IsSigned(tx block.Tx) bool { return tx.Kind() == block.KindSigned }

// AppendInputs appends a transaction's owned inputs to objects, if its sender can
// spend them. Find returns the object that has an input's ID, in any version.
// With an error, only the inputs before the one at fault are appended.
func AppendInputs(objects []block.Object, tx *block.Intent, find func(block.Input) (block.Object, bool)) ([]block.Object, error) {
	for _, in := range tx.Owned {
		o, found := find(in)
		switch {
		case !found || o.Version < in.Version:
			return objects, ErrNoInput
		case o.Version > in.Version:
			return objects, ErrSpent
		case o.Shared || o.Owner != tx.Sender:
			return objects, ErrNotOwner
		}
		objects = append(objects, o)
	}
	return objects, nil
}

// CheckEpoch returns nil if a transaction can be executed in an epoch.
func CheckEpoch(intent *block.Intent, epoch block.Epoch) error {
	switch {
	case intent.LastEpoch < epoch:
		return fmt.Errorf("%w: its last epoch was %d, and this is epoch %d", ErrExpired, intent.LastEpoch, epoch)
	case intent.LastEpoch-epoch > MaxEpochsAhead:
		return fmt.Errorf("%w: its last epoch, %d, is more than %d after epoch %d", ErrTooEarly, intent.LastEpoch, MaxEpochsAhead, epoch)
	}
	return nil
}

// NeedsVotes reports whether a transaction is well formed and has owned inputs.
func NeedsVotes(tx block.Tx) bool {
	return tx.Intent != nil && tx.Intent.Err == nil && len(tx.Intent.Owned) > 0
}
