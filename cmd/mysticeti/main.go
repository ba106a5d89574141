// Mysticeti runs validators and local networks, and talks to them.
// docs/cli.md describes the commands. Each has a file, here or in package
// testnet, which only turns flags into a call and the result into output.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	widenTimerSlack()
	if status := runCommand(untilInterrupted(), newRoot(), os.Args[1:]); status != 0 {
		os.Exit(status)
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
