package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
)

// childAttributes gives a child a process group of its own, so that it leaves
// Ctrl-C for the parent to handle. macOS has no parent-death signal.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true}
}

// liveUsage asks ps, since the system's own interface needs cgo.
func liveUsage(pid int) (Usage, error) {
	out, err := exec.Command("/bin/ps", "-o", "time=", "-o", "rss=", "-p", strconv.Itoa(pid)).Output()
	if err != nil {
		return Usage{}, fmt.Errorf("ps: %w", err)
	}
	var minutes, kib uint64
	var seconds float64
	if _, err := fmt.Sscanf(string(out), "%d:%f %d", &minutes, &seconds, &kib); err != nil {
		return Usage{}, fmt.Errorf("ps printed %q: %w", out, err)
	}
	return Usage{CPU: time.Duration((60*float64(minutes) + seconds) * float64(time.Second)), PeakRSS: kib << 10}, nil
}

func peakRSSAtExit(state *os.ProcessState) uint64 {
	return uint64(state.SysUsage().(*syscall.Rusage).Maxrss)
}
