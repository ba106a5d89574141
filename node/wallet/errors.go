package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Kinds of failure, for [errors.Is]. Any that is about a signed transaction is
// an [Unfinished] or an [Unpaid] too.
var (
	// ErrDead is the error for a transaction that never ran, and never can.
	ErrDead = errors.New("never ran, and can no longer run")
	// ErrIDReused is the error for an ID that another request has.
	ErrIDReused = errors.New("the ID is that of another request")
	// ErrBlocked means that the request was not signed, because of an earlier
	// transaction. The error holds the [Unfinished] of that one.
	ErrBlocked = errors.New("an earlier transaction must finish first")
	// ErrLocked means that another process was still using the wallet.
	ErrLocked = errors.New("another command is using it")
	// ErrDamaged means that the wallet cannot tell what it has signed.
	ErrDamaged = errors.New("cannot read the wallet's records")

	errUnknowable = errors.New("it cannot run any more, and no node could say whether it did")
)

// Unfinished is the error for a transaction that is signed, and whose outcome is
// unknown. It may have run.
type Unfinished struct {
	What   string
	Cause  error
	Digest block.Digest
	// unsaved is set if there is no journal from which to finish it.
	unsaved bool
}

func (u Unfinished) Error() string {
	advice := "it may still go through; repeat the command or run \"mysticeti wallet finish\", which never pays twice"
	switch {
	case u.unsaved:
		advice = "it may have run or may still run, so look it up at /v1/transactions/" + u.Digest.String()
	case errors.Is(u.Cause, errUnknowable):
		advice = "it may have gone through; run \"mysticeti wallet finish\" with the --api of an archive node, or check the balance and then run \"mysticeti wallet dismiss\""
	}
	return fmt.Sprintf("the outcome of the %s, transaction %s, is unknown (%v): %s", u.What, u.Digest, u.Cause, advice)
}

// Unwrap hides a cancellation, which callers report as a bare "interrupted".
func (u Unfinished) Unwrap() error {
	if errors.Is(u.Cause, context.Canceled) {
		return nil
	}
	return u.Cause
}

// Unpaid is the error for a signed transaction that is known to have paid
// nothing. It ran and failed, or else the error matches [ErrDead].
type Unpaid struct{ Record }

func (u Unpaid) Error() string {
	text := fmt.Sprintf("the %s failed, as transaction %s: %s", u.What, u.Digest, u.Failure)
	if u.Status == Void {
		text = fmt.Sprintf("the %s, transaction %s, %v: %s", u.What, u.Digest, ErrDead, u.Failure)
	}
	if u.ID != "" {
		text += "; to try again, give a new ID"
	}
	return text
}

// Is matches [ErrDead].
func (u Unpaid) Is(target error) bool { return target == ErrDead && u.Status == Void }
