package wire

import (
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

const (
	// A transfer fails once its connection has not carried stride bytes its way for patience.
	stride   = 32 << 10
	patience = 10 * time.Second
	// Other streams' bytes count too, since the transfer may be queued behind them.
	// So that they cannot keep it going for ever, it also fails after LongestQueue
	// and a second for each slowestRate bytes of its own.
	slowestRate = 8 << 10
	// LongestQueue covers yamux's 4 MiB for one connection, at 200 kbit/s.
	LongestQueue = 3 * time.Minute
)

// Transfer watches the reading or the writing of one message, and makes it fail
// with a timeout when it has stalled. A deadline could not be extended after it
// has passed: protocol negotiation, which may be part of the first read, keeps its error.
type Transfer struct {
	setDeadline func(time.Time) error
	// moved is the connection's progress. QUIC shows none, but its streams take
	// turns, so there it is the transfer's own.
	moved    *progress
	own      progress
	start    time.Time
	patience time.Duration
	longest  time.Duration

	mu    sync.Mutex
	timer *time.Timer // nil once the transfer has ended
}

// Reading begins to watch the reading of size bytes.
func Reading(s network.Stream, size int) *Transfer {
	t := newTransfer(s.SetReadDeadline, size)
	var c *watchedConn
	if s.Conn().As(&c) {
		t.moved = &c.in
	}
	return t.begin()
}

func writing(s network.Stream, size int) *Transfer {
	t := newTransfer(s.SetWriteDeadline, size)
	var c *watchedConn
	if s.Conn().As(&c) {
		t.moved = &c.out
	}
	return t.begin()
}

func newTransfer(setDeadline func(time.Time) error, size int) *Transfer {
	t := &Transfer{setDeadline: setDeadline, start: time.Now(), patience: patience, longest: LongestQueue + time.Duration(size/slowestRate)*time.Second}
	t.moved = &t.own
	return t
}

func (t *Transfer) begin() *Transfer {
	_ = t.setDeadline(time.Time{}) // It fails only on a closed stream, which may still hold data.
	t.mu.Lock()
	defer t.mu.Unlock()
	t.timer = time.AfterFunc(t.patience, t.check)
	return t
}

func (t *Transfer) check() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer == nil {
		return
	}
	left := min(t.patience-time.Since(t.moved.since(t.start)), t.longest-time.Since(t.start))
	if left > 0 {
		t.timer.Reset(left)
		return
	}
	_ = t.setDeadline(t.start)
}

// Moved takes the news that more bytes of the message have been read.
func (t *Transfer) Moved(size int) { t.own.add(size) }

// End stops the watch. It may be called again.
func (t *Transfer) End() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.timer != nil {
		t.timer.Stop()
		t.timer = nil
	}
}

// Write sends the parts of one message, for as long as there is progress.
func Write(s network.Stream, parts ...[]byte) (written int, _ error) {
	size := 0
	for _, p := range parts {
		size += len(p)
	}
	t := writing(s, size)
	defer t.End()
	step := size
	if t.moved == &t.own {
		step = stride
	}
	for _, p := range parts {
		for len(p) > 0 {
			count, err := s.Write(p[:min(len(p), step)])
			written += count
			if err != nil {
				return written, err
			}
			t.Moved(count)
			p = p[count:]
		}
	}
	return written, nil
}
