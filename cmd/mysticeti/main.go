// Mysticeti runs validators and local networks, and talks to them.
// docs/cli.md describes the commands. Each has a file, here or in package
// testnet, which only turns flags into a call and the result into output.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	widenTimerSlack()
	ctx := untilInterrupted()
	if err := newRoot().ExecuteContext(ctx); err != nil {
		if ctx.Err() != nil && errors.Is(err, context.Canceled) {
			err = errors.New("interrupted")
		}
		fmt.Fprintln(os.Stderr, "mysticeti:", oneLine(err.Error()))
		os.Exit(1)
	}
}

// untilInterrupted returns a context that the first signal to stop cancels.
// A second signal ends the process at once.
func untilInterrupted() context.Context {
	signals := []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop)
	return ctx
}
