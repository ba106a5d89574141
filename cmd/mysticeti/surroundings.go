package main

import (
	"context"
	"errors"
	"os"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/cmd/mysticeti/internal/process"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

// stderr is standard error, for every command.
var stderr = process.NewLog(os.Stderr)

// statusNoReader is what a shell reports for a program that SIGPIPE has ended.
const statusNoReader = 128 + int(syscall.SIGPIPE)

// family returns the first word of a command, such as "testnet" for "testnet up".
func family(cmd *cobra.Command) string {
	_, words, _ := strings.Cut(cmd.CommandPath(), " ")
	first, _, _ := strings.Cut(words, " ")
	return first
}

// runSheltered is [runCommand] with signals handled, and with a long-running
// command kept from whatever its readers do.
func runSheltered(root *cobra.Command, args []string) int {
	ctx, signals := process.WatchSignals(stderr)
	defer stderr.Flush()
	cmd, _, _ := root.Find(args) // If there is no such command, runCommand says so.
	switch family(cmd) {
	case "run", "join":
		signals.Daemon()
		stderr.Detach()
		// What a node prints about itself is not worth its life either.
		stdout := process.NewLog(os.Stdout)
		stdout.Detach()
		defer stdout.Flush()
		root.SetOut(stdout)
	case "testnet", "bench", "remote":
		signals.Unhurried()
		fallthrough
	case "watch":
		stderr.Detach()
		root.SetOut(process.Output{Stop: ctx, To: os.Stdout, After: stderr})
	}
	return runCommand(ctx, root, args)
}

// startOrGiveUp runs a start that cannot be interrupted, such as a long recovery or
// a read from a hung disk. If ctx ends meanwhile the process must exit, which is as
// safe as a crash.
func startOrGiveUp[T any](ctx context.Context, start func() (T, error)) (started T, err error) {
	type outcome struct {
		value T
		err   error
	}
	done := make(chan outcome, 1)
	go func() {
		value, err := start()
		done <- outcome{value, err}
	}()
	result, finished := process.Await(ctx, done)
	if !finished {
		return started, ctx.Err()
	}
	return result.value, result.err
}

// haltCodes names the faults that a restart cannot cure.
var haltCodes = map[halt.Fault]code{
	halt.Damaged: "damaged", halt.Vanished: "data_gone", halt.NewerFormat: "newer_format",
	halt.Fork: "fork", halt.Forbidden: "forbidden", halt.Settings: "settings",
}

// forSupervisor gives a failure its own exit status if the command is one that a
// supervisor runs, and running it again would not help.
func forSupervisor(cmd *cobra.Command, f failure) failure {
	fault, halted := halt.Of(f.error)
	switch name := family(cmd); {
	case errors.Is(f.error, light.ErrFork):
		fault = halt.Fork
	case name != "run" && name != "join":
		return f
	case f.code == codeUsage:
		fault = halt.Settings
	case !halted:
		return f
	}
	f.status = int(fault)
	if f.code != codeUsage && f.code != codeNoHome {
		f.code = haltCodes[fault]
	}
	return f
}
