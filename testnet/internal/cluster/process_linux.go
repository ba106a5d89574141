package cluster

import (
	"os"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

// childAttributes ends a child with its parent, however the parent ends. In a
// process group of its own, it leaves Ctrl-C for the parent to handle.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

func liveUsage(pid int) (Usage, error) {
	proc, err := procfs.NewProc(pid)
	if err != nil {
		return Usage{}, err
	}
	stat, err := proc.Stat()
	if err != nil {
		return Usage{}, err
	}
	status, err := proc.NewStatus()
	if err != nil {
		return Usage{}, err
	}
	traffic, _ := proc.IO() // not every kernel keeps it
	return Usage{time.Duration(stat.CPUTime() * float64(time.Second)), status.VmHWM, traffic.RChar, traffic.WriteBytes}, nil
}

// peakRSSAtExit ignores Linux's figure, which is never below the size that the
// parent had when it forked.
func peakRSSAtExit(*os.ProcessState) uint64 { return 0 }
