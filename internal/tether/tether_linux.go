package tether

import "syscall"

// dieWithParent acts when the thread that forked ends. Go ends a thread only
// with a goroutine that is locked to it, and no test starts a process from one.
func dieWithParent() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
