package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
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
	f.error, f.code, f.status = err, cmp.Or(f.code, codeOf(err)), cmp.Or(f.status, 1)
	return f
}

func codeOf(err error) code {
	switch {
	case errors.Is(err, context.Canceled):
		return codeInterrupted
	case errors.Is(err, client.ErrProtocol):
		return codeNotANode
	case errors.Is(err, context.DeadlineExceeded):
		return codeTimeout
	case errors.As(err, new(*client.Error)):
		return codeRefused
	case errors.Is(err, home.ErrNoHome):
		return codeNoHome
	case errors.As(err, new(*fs.PathError)):
		return codeFile
	}
	return codeOther
}
