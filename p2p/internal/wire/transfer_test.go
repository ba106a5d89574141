package wire

import (
	"bytes"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// link is two muxers, joined by a wire of some bytes a second each way. Time on it is synctest's.
type link struct {
	t              *testing.T
	client, server network.MuxedConn
	cut            atomic.Bool // The wire then loses everything.
}

func newLink(t *testing.T, rate int) *link {
	l := &link{t: t}
	clientEnd, a := net.Pipe()
	serverEnd, b := net.Pipe()
	l.carry(a, b, rate)
	l.carry(b, a, rate)
	var err error
	l.client, err = NewMuxer(StreamWindow).NewConn(clientEnd, false, nil)
	l.must(err)
	l.server, err = NewMuxer(StreamWindow).NewConn(serverEnd, true, nil)
	l.must(err)
	t.Cleanup(func() {
		l.must(l.client.Close())
		l.must(l.server.Close())
		time.Sleep(time.Hour) // for the wire to empty
	})
	return l
}

// carry queues up to maxUnsent, as a socket does.
func (l *link) carry(from, to net.Conn, rate int) {
	const packet = 4 << 10
	queue := make(chan []byte, maxUnsent/packet)
	go func() {
		defer close(queue)
		for {
			p := make([]byte, packet)
			size, err := from.Read(p)
			if err != nil {
				return
			}
			queue <- p[:size]
		}
	}()
	go func() {
		for p := range queue {
			time.Sleep(time.Duration(len(p)) * time.Second / time.Duration(rate))
			if !l.cut.Load() {
				_, _ = to.Write(p) // It fails once that end is closed.
			}
		}
	}()
}

func (l *link) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// hosted makes a muxer's stream look like one of a host.
type hosted struct {
	network.MuxedStream
	hostOnly
	conn network.MuxedConn
}

// hostOnly supplies the remaining methods, from a level down so that they lose to the muxer's.
type hostOnly struct{ network.Stream }

type muxedConn struct {
	network.Conn
	muxed network.MuxedConn
}

func (c muxedConn) As(target any) bool { return c.muxed.As(target) }

func (s hosted) Conn() network.Conn { return muxedConn{muxed: s.conn} }

// open returns both ends of a new stream.
func (l *link) open() (client, server network.Stream) {
	opened, err := l.client.OpenStream(l.t.Context())
	l.must(err)
	accepted, err := l.server.AcceptStream()
	l.must(err)
	return hosted{MuxedStream: opened, conn: l.client}, hosted{MuxedStream: accepted, conn: l.server}
}

// keepBusy sends from the server until the test ends.
func (l *link) keepBusy() {
	in, out := l.open()
	go func() { _, _ = io.Copy(io.Discard, in) }()
	go func() {
		for WriteFrame(out, Frame{KindBlock, make([]byte, stride)}) == nil {
			time.Sleep(time.Second)
		}
	}()
}

func TestFramesCrossASlowLink(t *testing.T) {
	for _, kbit := range []int{1000, 300} {
		synctest.Test(t, func(t *testing.T) {
			l, body := newLink(t, kbit*1000/8), bytes.Repeat([]byte{7}, block.MaxBytes)
			var readers, writers [8]network.Stream
			for i := range readers {
				readers[i], writers[i] = l.open()
			}
			var ends sync.WaitGroup
			for i := range readers {
				ends.Go(func() {
					if err := WriteFrame(writers[i], Frame{KindBlock, body}); err != nil {
						t.Errorf("writing at %d kbit/s: %v", kbit, err)
					}
				})
				ends.Go(func() {
					if f, err := ReadFrame(readers[i], Answer, KindBlock); err != nil || !bytes.Equal(f.Body, body) {
						t.Errorf("reading at %d kbit/s: %d bytes, %v", kbit, len(f.Body), err)
					}
				})
			}
			ends.Wait()
		})
	}
}

func TestStalledTransfersFail(t *testing.T) {
	const size = 4 * StreamWindow
	read := func(s network.Stream) error {
		_, err := ReadFrame(s, Answer, KindCommitRange)
		return err
	}
	for name, c := range map[string]struct {
		stall       func(l *link, client, server network.Stream) error
		least, most time.Duration
	}{
		"no answer": {func(_ *link, client, _ network.Stream) error { return read(client) }, patience, patience},
		"a byte now and then": {func(_ *link, client, server network.Stream) error {
			go func() {
				for _, err := server.Write([]byte{byte(KindCommitRange), 0, 1, 0, 0}); err == nil; _, err = server.Write([]byte{0}) {
					time.Sleep(time.Second)
				}
			}()
			return read(client)
		}, patience, patience + time.Second},
		"no reader": {func(_ *link, _, server network.Stream) error {
			return WriteFrame(server, Frame{KindCommitRange, make([]byte, size)})
		}, patience, patience + time.Second},
		"no answer on a busy connection": {func(l *link, client, _ network.Stream) error {
			l.keepBusy()
			return read(client)
		}, LongestQueue, LongestQueue + time.Second},
		"no request on a busy connection": {func(l *link, client, _ network.Stream) error {
			l.keepBusy()
			_, err := ReadFrame(client, Request, KindRequest)
			return err
		}, patience, patience + time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			l := newLink(t, 100<<20)
			client, server := l.open()
			start := time.Now()
			err := c.stall(l, client, server)
			if took := time.Since(start); err == nil || took < c.least || took > c.most || l.client.IsClosed() {
				t.Errorf("%s: %v after %s; the connection is closed: %t", name, err, took, l.client.IsClosed())
			}
		})
	}
}

func TestOnlyASilentConnectionIsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLink(t, 1<<20)
		time.Sleep(10 * time.Minute)
		if l.client.IsClosed() || l.server.IsClosed() {
			t.Fatal("an idle connection was closed")
		}
		l.keepBusy() // Writes that the wire takes prove nothing.
		l.cut.Store(true)
		time.Sleep((silentBeats + 1) * beat)
		synctest.Wait()
		if !l.client.IsClosed() || !l.server.IsClosed() {
			t.Error("a dead connection is open")
		}
	})
}
