package wire

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
)

const (
	// StreamWindow lets a new stream carry a whole block without waiting for
	// an acknowledgement. Yamux grows it to 16 MiB on a long link.
	StreamWindow = 2 << 20
	// A connection that is silent for keepAlive is pinged, and after silentBeats it is closed.
	keepAlive   = 2 * time.Second
	beat        = time.Second
	silentBeats = 7
	// stuckAfter is yamux's limit for a ping's answer, and for writing one frame of 64 KiB.
	// Both may wait behind other data, so it is too long to find a dead peer by.
	stuckAfter = 30 * time.Second
)

// pong is a yamux frame that answers a ping which was never sent. A peer takes
// it as a sign of life, and does nothing else.
var pong = []byte{0, 2, 0, 2, 0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff}

// Muxer is yamux over connections that are judged by their progress.
type Muxer struct {
	config yamux.Transport
}

// NewMuxer returns a muxer with a first window of so many bytes for each stream.
func NewMuxer(window uint32) *Muxer {
	m := &Muxer{*yamux.DefaultTransport}
	m.config.KeepAliveInterval = keepAlive
	m.config.ConnectionWriteTimeout = stuckAfter
	m.config.InitialStreamWindowSize = window
	return m
}

// NewConn implements [network.Multiplexer].
func (m *Muxer) NewConn(raw net.Conn, isServer bool, scope network.PeerScope) (network.MuxedConn, error) {
	c := &watchedConn{Conn: raw, closed: make(chan struct{})}
	c.stop = sync.OnceFunc(func() { close(c.closed) })
	c.watching.Go(c.watch)
	muxed, err := m.config.NewConn(c, isServer, scope)
	if err != nil {
		_ = c.Close() // The first error is the cause.
		return nil, err
	}
	return watchedSession{muxed, c}, nil
}

// watchedSession lets a stream find its connection's progress.
type watchedSession struct {
	network.MuxedConn
	conn *watchedConn
}

func (s watchedSession) As(target any) bool {
	if c, ok := target.(**watchedConn); ok {
		*c = s.conn
		return true
	}
	return s.MuxedConn.As(target)
}

// watchedConn lies between a secured TCP connection and yamux. It measures
// progress each way, and closes the connection when nothing at all arrives.
type watchedConn struct {
	net.Conn
	in, out progress
	writing sync.Mutex // Yamux writes a whole frame at a time, so a pong fits between two.

	closed   chan struct{}
	stop     func()
	watching sync.WaitGroup
}

func (c *watchedConn) Read(p []byte) (int, error) {
	size, err := c.Conn.Read(p)
	c.in.add(size)
	return size, err
}

func (c *watchedConn) Write(p []byte) (int, error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	size, err := c.Conn.Write(p)
	c.out.add(size)
	return size, err
}

func (c *watchedConn) Close() error {
	c.stop()
	defer c.watching.Wait()
	return c.Conn.Close()
}

// watch counts beats and does not read the clock, so a pause of our own is not
// taken for the peer's.
func (c *watchedConn) watch() {
	tick := time.NewTicker(beat)
	defer tick.Stop()
	var in, out int64
	for silent := 0; silent < silentBeats; {
		select {
		case <-tick.C:
		case <-c.closed:
			return
		}
		heard, spoke := c.in.bytes.Load() > in, c.out.bytes.Load() > out
		in, out = c.in.bytes.Load(), c.out.bytes.Load()
		if !heard {
			silent++
			continue
		}
		silent = 0
		if !spoke {
			c.reassure()
		}
	}
	_ = c.Conn.Close() // Yamux learns of it from its read.
}

// reassure tells a peer that we hear it. One that sends much over a slow link
// could not find out otherwise, since its pings wait behind its own data.
func (c *watchedConn) reassure() {
	if !c.writing.TryLock() {
		return
	}
	c.watching.Go(func() {
		defer c.writing.Unlock()
		// Yamux renews its deadline only when it writes. It also meets any failure then.
		_ = c.SetWriteDeadline(time.Now().Add(stuckAfter))
		_, _ = c.Conn.Write(pong)
	})
}

// progress counts the bytes that went one way, and knows when the count last
// passed a multiple of stride. It is safe for concurrent use.
type progress struct {
	bytes atomic.Int64
	last  atomic.Pointer[time.Time]
}

func (p *progress) add(size int) {
	if total := p.bytes.Add(int64(size)); total/stride > (total-int64(size))/stride {
		p.last.Store(new(time.Now()))
	}
}

// since returns the time of the last stride, or t if that is later.
func (p *progress) since(t time.Time) time.Time {
	if last := p.last.Load(); last != nil && last.After(t) {
		return *last
	}
	return t
}
