package process

import (
	"bytes"
	"context"
	"errors"
	"io"
	"syscall"
	"time"
)

// ErrNoReader is the error for output whose reader has exited, as "head" does.
var ErrNoReader = errors.New("nobody reads standard output")

// Output is a stream for results. None may be lost, so a write waits for the
// reader, but not much beyond the end of Stop.
type Output struct {
	Stop context.Context
	To   io.Writer
	// After is flushed first, so that a terminal shows both streams in order.
	After *Log
}

func (o Output) Write(p []byte) (int, error) {
	type outcome struct {
		n   int
		err error
	}
	o.After.Flush()
	done, kept := make(chan outcome, 1), bytes.Clone(p)
	go func() {
		n, err := o.To.Write(kept)
		if errors.Is(err, syscall.EPIPE) {
			err = ErrNoReader
		}
		done <- outcome{n, err}
	}()
	result, finished := Await(o.Stop, done)
	if !finished {
		return 0, o.Stop.Err()
	}
	return result.n, result.err
}

// Await returns the result of work that cannot be interrupted. It gives up a
// second after ctx has ended, and the caller must then end the process.
func Await[T any](ctx context.Context, done <-chan T) (result T, finished bool) {
	select {
	case result = <-done:
		return result, true
	case <-ctx.Done():
	}
	select {
	case result = <-done:
		return result, true
	case <-time.After(time.Second):
		return result, false
	}
}
