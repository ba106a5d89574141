package main

import (
	"os/exec"
	"runtime"
	"syscall"
	"time"
)

// timerSlack is what a mysticeti node gives itself. It helps any Go program
// that shares its cores, so CometBFT gets it too.
const timerSlack = 500 * time.Microsecond

// start starts a validator, which inherits the slack of the thread that forks it.
func start(cmd *exec.Cmd) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if _, _, errno := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_TIMERSLACK, uintptr(timerSlack), 0); errno != 0 {
		return errno
	}
	return cmd.Start()
}
