package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/governance"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// code names a kind of failure for scripts. Each is listed in
// docs/cli.md#failures, and never changes its meaning.
type code string

const (
	codeUsage       code = "usage"
	codeNoHome      code = "no_home"
	codeFile        code = "file"
	codeUnreachable code = "unreachable"
	codeNotANode    code = "not_a_node"
	codeRefused     code = "refused"
	codeTimeout     code = "timeout"
	codeInterrupted code = "interrupted"
	codeCheckFailed code = "check_failed"
	codeOther       code = "error"

	codeUnknown       code = "unknown"
	codeUnreported    code = "unreported"
	codeFailed        code = "failed"
	codeVoid          code = "void"
	codeFunds         code = "insufficient_funds"
	codeIDReused      code = "id_reused"
	codeBlocked       code = "blocked"
	codeWalletBusy    code = "wallet_busy"
	codeWalletDamaged code = "wallet_damaged"
)

// failure is an error that says how the program is to report it. A command
// returns one, wrapped or not, where [classify] would not know better.
type failure struct {
	error
	code code
	// status is the exit status. Zero stands for 1.
	status int
	// digest names the transaction, if one was signed or sent.
	digest block.Digest
}

func (f failure) Unwrap() error { return f.error }

// coded gives an error a code. It returns nil for nil.
func coded(c code, err error) error {
	if err == nil {
		return nil
	}
	return failure{error: err, code: c}
}

// misuse is the error for a flag or an argument that is missing or wrong.
func misuse(format string, args ...any) error { return coded(codeUsage, fmt.Errorf(format, args...)) }

// classify returns the failure that an error is or holds, with the error's whole message.
func classify(err error) failure {
	f, _ := errors.AsType[failure](err)
	outcome, digest := outcomeOf(err)
	return failure{err, cmp.Or(f.code, outcome, codeOf(err)), cmp.Or(f.status, 1), cmp.Or(f.digest, digest)}
}

// outcomeOf returns no code unless an error is about a transaction of the
// command's own. Its outcome counts for more than the cause, since a script that
// hears only of a timeout or a dead node will take it for unpaid.
func outcomeOf(err error) (code, block.Digest) {
	if errors.Is(err, wallet.ErrBlocked) {
		return codeBlocked, block.Digest{}
	}
	if u, ok := errors.AsType[wallet.Unfinished](err); ok {
		return codeUnknown, u.Digest
	}
	if u, ok := errors.AsType[governance.Unread](err); ok {
		return codeUnreported, u.Digest
	}
	switch u, unpaid := errors.AsType[wallet.Unpaid](err); {
	case unpaid && u.Status == wallet.Void:
		return codeVoid, u.Digest
	case unpaid:
		return codeFailed, u.Digest
	case errors.Is(err, client.ErrUnknown):
		return codeUnknown, block.Digest{}
	}
	return "", block.Digest{}
}

func codeOf(err error) code {
	network, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, wallet.ErrFunds):
		return codeFunds
	case errors.Is(err, wallet.ErrIDReused):
		return codeIDReused
	case errors.Is(err, wallet.ErrDamaged):
		return codeWalletDamaged
	case errors.Is(err, context.Canceled):
		return codeInterrupted
	case errors.Is(err, wallet.ErrLocked):
		return codeWalletBusy
	case errors.Is(err, client.ErrProtocol):
		return codeNotANode
	case errors.Is(err, context.DeadlineExceeded):
		return codeTimeout
	case errors.As(err, new(*client.Error)):
		return codeRefused
	case network != nil && network.Op != "listen":
		return codeUnreachable
	case errors.Is(err, home.ErrNoHome):
		return codeNoHome
	case errors.As(err, new(*fs.PathError)):
		return codeFile
	}
	return codeOther
}
