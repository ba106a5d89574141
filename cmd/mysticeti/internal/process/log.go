package process

import (
	"bytes"
	"io"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// maxWaitingBytes is how much may wait for a reader that has fallen behind.
	maxWaitingBytes = 1 << 20
	// flushPatience is how long the last words may hold up an exit.
	flushPatience = time.Second
)

// Log is a stream for lines that matter less than the work they describe. Until
// [Log.Detach] it writes as the stream does. It is safe for concurrent use.
type Log struct {
	out      io.Writer
	lost     atomic.Uint64
	detached atomic.Bool
	stuck    atomic.Bool // a flush has given up, and no write has returned since

	mu      sync.Mutex
	waiting [][]byte
	size    int           // of what waits, and of what is being written
	drained chan struct{} // nil unless a goroutine is writing, which closes it
	onLoss  func(lines uint64)

	// These belong to the goroutine that is writing.
	reported uint64
	torn     bool // a failed write has left half a line
}

// NewLog returns a log that is not detached.
func NewLog(out io.Writer) *Log { return &Log{out: out} }

// Detach makes every later Write succeed at once. From now on, a write to a
// standard stream that nobody reads fails, and does not kill the process.
func (l *Log) Detach() {
	// The signal is caught and not ignored, or our child processes would ignore it too.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	// Under "stty tostop" this one would freeze a background job at its first line.
	signal.Ignore(syscall.SIGTTOU)
	l.detached.Store(true)
}

// OnLoss sets what is called once the stream takes lines again after losing some.
// It may write to the log.
func (l *Log) OnLoss(report func(lines uint64)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.onLoss = report
}

// Lost returns how many lines were dropped, or refused by the stream.
func (l *Log) Lost() uint64 { return l.lost.Load() }

// Unwrap returns the stream.
func (l *Log) Unwrap() io.Writer { return l.out }

// Write takes whole lines. If too much waits, the oldest make way, since the
// newest say why a node has stopped.
func (l *Log) Write(lines []byte) (int, error) {
	if !l.detached.Load() {
		return l.out.Write(lines)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.waiting) > 0 && l.size+len(lines) > maxWaitingBytes {
		oldest := l.pop()
		l.size -= len(oldest)
		l.lose(oldest)
	}
	l.waiting = append(l.waiting, bytes.Clone(lines))
	l.size += len(lines)
	if l.drained == nil {
		l.drained = make(chan struct{})
		go l.drain()
	}
	return len(lines), nil
}

func (l *Log) pop() []byte {
	first := l.waiting[0]
	l.waiting[0], l.waiting = nil, l.waiting[1:]
	return first
}

func (l *Log) lose(lines []byte) { l.lost.Add(uint64(bytes.Count(lines, []byte("\n")))) }

// drain writes until nothing waits. Nobody can stop it, since nothing can
// interrupt a write to a blocking descriptor: it ends with the process.
func (l *Log) drain() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.waiting) > 0 {
		lines, report := l.pop(), l.onLoss
		last := len(l.waiting) == 0
		l.mu.Unlock()
		delivered := l.deliver(lines)
		l.stuck.Store(false)
		if lost := l.Lost(); delivered && last && lost > l.reported && report != nil {
			report(lost - l.reported)
			l.reported = lost
		}
		l.mu.Lock()
		l.size -= len(lines)
	}
	close(l.drained)
	l.drained = nil
}

func (l *Log) deliver(lines []byte) bool {
	if l.torn {
		_, err := io.WriteString(l.out, "\n")
		if err != nil {
			l.lose(lines)
			return false
		}
	}
	n, err := l.out.Write(lines)
	l.torn = err != nil && n > 0
	l.lose(lines[n:])
	return err == nil
}

// Flush waits until all is written, but not for long.
func (l *Log) Flush() {
	l.mu.Lock()
	drained := l.drained
	l.mu.Unlock()
	if drained == nil || l.stuck.Load() {
		return
	}
	select {
	case <-drained:
	case <-time.After(flushPatience):
		l.stuck.Store(true)
	}
}
