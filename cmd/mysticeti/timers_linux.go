package main

import (
	"os"
	"runtime"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// The Go runtime's monitor thread sleeps 20 µs at a time while a node works.
// Each waking costs an interrupt and displaces a thread with work to do: with
// four validators on two virtual cores, a third of the latency. A wider timer
// slack lets the kernel wake it less often, and no timer of ours is that fine.
const (
	kernelSlack = 50 * time.Microsecond
	nodeSlack   = 500 * time.Microsecond
)

// Only the main thread carries the parent-death signal through an exec.
func init() { runtime.LockOSThread() }

// widenTimerSlack starts the program afresh if it is to run a node or a load,
// since a thread inherits its slack and the monitor is older than main. It
// leaves a slack that the operator chose, and after a failure we run as we are.
func widenTimerSlack() {
	defer runtime.UnlockOSThread()
	if len(os.Args) < 2 || !slices.Contains([]string{"run", "join", "bench"}, os.Args[1]) {
		return
	}
	slack, err := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0)
	if err != nil || time.Duration(slack) != kernelSlack {
		return
	}
	self, err := os.Executable()
	if err != nil || unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(nodeSlack), 0, 0, 0) != nil {
		return
	}
	// A sandbox may accept the call and ignore it, and we would start afresh for ever.
	slack, _ = unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0)
	if time.Duration(slack) == nodeSlack {
		_ = syscall.Exec(self, os.Args, os.Environ())
	}
}
