package process

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mattn/go-isatty"
)

const (
	// stopPatience is below the time that our systemd unit and Compose allow.
	stopPatience = 20 * time.Second
	// A signal that is repeated within echo is one request that came by two ways,
	// as when "sudo" or "timeout" passes on what the whole group was sent.
	echo = 200 * time.Millisecond
	// signalled is what a shell adds to the number of a signal that ended a process.
	signalled = 128
)

// Signals handles the requests to stop. The first ends a context, and the second the process.
type Signals struct {
	log      *Log
	exit     func(status int)
	patience time.Duration
	terminal bool // a standard stream was one at the start

	daemon, unhurried atomic.Bool
}

// WatchSignals returns the context that a request to stop ends.
func WatchSignals(log *Log) (context.Context, *Signals) {
	s := &Signals{log: log, exit: os.Exit, patience: stopPatience}
	for fd := range uintptr(3) {
		s.terminal = s.terminal || isatty.IsTerminal(fd)
	}
	received := make(chan os.Signal, 4)
	signal.Notify(received, syscall.SIGINT, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(received, syscall.SIGHUP)
	}
	ctx, stop := context.WithCancel(context.Background())
	go s.watch(received, stop)
	return ctx, s
}

// Daemon makes SIGHUP a request to stop only if the process has a terminal.
// Without one it comes from a log rotator or a "reload", which mean no such thing.
func (s *Signals) Daemon() { s.daemon.Store(true) }

// Unhurried lets a stop take as long as it needs, for a command that has
// processes of its own to end.
func (s *Signals) Unhurried() { s.unhurried.Store(true) }

func (s *Signals) watch(received <-chan os.Signal, stop func()) {
	for first := range received {
		if first != syscall.SIGHUP || s.terminal || !s.daemon.Load() {
			break
		}
	}
	stop()
	asked := time.Now()
	var overdue <-chan time.Time
	if !s.unhurried.Load() {
		overdue = time.After(s.patience)
	}
	for {
		select {
		case again := <-received:
			// A terminal that closes sends SIGHUP twice, from the shell and from the kernel.
			if number, ok := again.(syscall.Signal); ok && number != syscall.SIGHUP && time.Since(asked) > echo {
				s.exit(signalled + int(number))
				return
			}
		case <-overdue:
			s.log.Detach()
			fmt.Fprintf(s.log, "mysticeti: still not stopped after %s, so exiting as a crash would: check the disk, and whatever reads the output\n", s.patience)
			s.log.Flush()
			s.exit(1)
			return
		}
	}
}
