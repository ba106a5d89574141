package faults

import (
	"bytes"
	"cmp"
	"errors"
	"net"
	"sync"
	"time"
)

// maxDelayedBytes is what one connection may have in flight: 100 ms at 2.7 Gbit/s.
const maxDelayedBytes = 32 << 20

var errBlocked = errors.New("the peer is blocked by a test fault")

// faultyConn is a long wire: a write returns at once, and arrives later, in
// order. With no delay and nothing in flight, writes go straight through.
// It has one writer at a time, the muxer's.
type faultyConn struct {
	net.Conn
	fault   func() Fault
	closed  chan struct{}
	courier sync.WaitGroup // runs while inFlight is not empty

	mu       sync.Mutex
	room     *sync.Cond
	inFlight []parcel // a parcel stays until it is written
	size     int
	err      error
}

type parcel struct {
	due  time.Time
	data []byte
}

func newFaultyConn(c net.Conn, fault func() Fault) *faultyConn {
	f := &faultyConn{Conn: c, fault: fault, closed: make(chan struct{})}
	f.room = sync.NewCond(&f.mu)
	return f
}

func (c *faultyConn) Write(p []byte) (int, error) {
	fault := c.fault()
	if fault.Blocked {
		return 0, errBlocked // It was admitted just as the peer was blocked.
	}
	queued, err := c.enqueue(p, fault.Delay)
	if err != nil {
		return 0, err
	}
	if queued {
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func (c *faultyConn) enqueue(p []byte, delay time.Duration) (queued bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.size >= maxDelayedBytes && c.err == nil {
		c.room.Wait()
	}
	if c.err != nil || delay == 0 && len(c.inFlight) == 0 {
		return false, c.err
	}
	c.inFlight, c.size = append(c.inFlight, parcel{time.Now().Add(delay), bytes.Clone(p)}), c.size+len(p)
	if first := c.inFlight[0]; len(c.inFlight) == 1 {
		c.courier.Go(func() { c.deliver(first) })
	}
	return true, nil
}

func (c *faultyConn) deliver(p parcel) {
	for more := true; more; {
		select {
		case <-c.closed:
			return
		case <-time.After(time.Until(p.due)):
		}
		_, err := c.Conn.Write(p.data)
		if err != nil {
			_ = c.Conn.Close() // so that the reader learns of it too
		}
		p, more = c.advance(err)
	}
}

// advance drops the parcel that was written, and returns the next.
func (c *faultyConn) advance(err error) (next parcel, more bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.size -= len(c.inFlight[0].data)
	c.inFlight[0] = parcel{}
	c.inFlight, c.err = c.inFlight[1:], cmp.Or(c.err, err)
	c.room.Broadcast()
	if c.err != nil || len(c.inFlight) == 0 {
		return parcel{}, false
	}
	return c.inFlight[0], true
}

// Close loses what is in flight, as a reset does.
func (c *faultyConn) Close() error {
	c.mu.Lock()
	if c.err == nil {
		c.err = net.ErrClosed
		close(c.closed)
	}
	c.room.Broadcast()
	c.mu.Unlock()
	defer c.courier.Wait()
	return c.Conn.Close()
}
