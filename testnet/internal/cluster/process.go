package cluster

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mysticeti-go/mysticeti/node/home"
)

// stopGrace is how long a process has to shut down before it is killed.
const stopGrace = 15 * time.Second

// Usage is what a process has consumed since it started.
type Usage struct {
	// CPU is user and system time.
	CPU time.Duration
	// PeakRSS is the most resident memory, in bytes. On macOS the true peak is
	// known only once the process has exited.
	PeakRSS uint64
	// Read is the bytes read from files and TCP sockets. It is 0 except on Linux.
	Read uint64
	// Written is the bytes sent to the disk. It too is 0 except on Linux.
	Written uint64
}

// Process is one run of a program. It is safe for concurrent use.
type Process struct {
	cmd  *exec.Cmd
	done chan struct{}
	// Valid once done is closed.
	lastWords string
	paused    atomic.Bool

	mu   sync.Mutex
	seen Usage // the highest readings so far
}

// Spawn runs a program with its output appended to a log. Stdout, if
// not nil, gets the standard output instead.
func Spawn(logPath string, stdout io.Writer, binary string, args ...string) (*Process, error) {
	log, err := os.OpenFile(logPath, os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	logStart, err := log.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	p := &Process{cmd: exec.Command(binary, args...), done: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr, p.cmd.Env = cmp.Or[io.Writer](stdout, log), log, childEnvironment()
	p.cmd.SysProcAttr = childAttributes()

	started := make(chan error)
	go func() {
		defer close(p.done)
		// Linux sends the parent-death signal when the *thread* that forked
		// ends, so this goroutine keeps that thread for the child's whole life.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.cmd.Start()
		started <- err
		if err == nil {
			p.attend(logPath, logStart)
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	return p, nil
}

// attend keeps the log within its bound until the process has ended.
func (p *Process) attend(logPath string, logStart int64) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = p.cmd.Wait() // the outcome is in ProcessState
	}()
	for tick := time.Tick(rotateEvery); ; {
		select {
		case <-tick:
			if rotate(logPath, maxLogBytes) {
				logStart = 0
			}
		case <-ended:
			p.lastWords = lastWords(logPath, logStart)
			return
		}
	}
}

// childEnvironment leaves out the variables that would give all nodes one address.
func childEnvironment() []string {
	environ := os.Environ()
	for _, key := range []string{"p2p.listen", "p2p.announce", "p2p.bootstrap", "api.listen", "debug.profiling"} {
		environ = append(environ, home.EnvName(key)+"=") // the last value counts
	}
	return environ
}

func (p *Process) exited() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Err is nil while the process runs. Then it says how it ended, even if cleanly.
func (p *Process) Err() error {
	if !p.exited() {
		return nil
	}
	return fmt.Errorf("%s; last log line: %s", p.cmd.ProcessState, p.lastWords)
}

// Stop asks the process to end, waits, and reports an end that was not clean.
func (p *Process) Stop() error {
	if p.exited() {
		return nil
	}
	p.Signal(syscall.SIGTERM)
	p.setPaused(false)
	select {
	case <-p.done:
	case <-time.After(stopGrace):
		p.Kill()
		return fmt.Errorf("still ran %s after SIGTERM, and was killed", stopGrace)
	}
	// A process that has only just started dies of the signal itself.
	status, _ := p.cmd.ProcessState.Sys().(syscall.WaitStatus)
	if p.cmd.ProcessState.Success() || status.Signal() == syscall.SIGTERM {
		return nil
	}
	return p.Err()
}

func (p *Process) setPaused(paused bool) {
	if paused {
		p.Signal(syscall.SIGSTOP)
	} else {
		p.Signal(syscall.SIGCONT)
	}
	p.paused.Store(paused)
}

// Kill ends the process without warning, and returns once it is gone.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.done
}

// Signal sends a signal, after a last reading of the usage. Both steps fail only if the process is gone.
func (p *Process) Signal(s syscall.Signal) {
	_, _ = p.Usage()
	_ = p.cmd.Process.Signal(s)
}

// Usage returns what the process has consumed, even after its end.
func (p *Process) Usage() (Usage, error) {
	var now Usage
	if p.exited() {
		state := p.cmd.ProcessState
		now = Usage{CPU: state.UserTime() + state.SystemTime(), PeakRSS: peakRSSAtExit(state)}
	} else {
		var err error
		if now, err = liveUsage(p.cmd.Process.Pid); err != nil {
			return Usage{}, err
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.seen = Usage{max(p.seen.CPU, now.CPU), max(p.seen.PeakRSS, now.PeakRSS), max(p.seen.Read, now.Read), max(p.seen.Written, now.Written)}
	return p.seen, nil
}
