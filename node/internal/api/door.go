package api

import (
	"context"
	"io"
	"net"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// door is the listener that net/http sees. It counts each client's connections,
// and hands one over only when its first byte has come.
//
// Clients and proxies open spare connections, and use them much later. net/http
// would close those after the short time for a header, and a request that met
// the close would fail with nobody knowing whether it was accepted. Here an
// unused connection lasts as long as any idle one.
type door struct {
	net.Listener
	proxies access.Proxies
	// places is for connections that are served, and surplus for those that
	// stay only to be told that there is no place.
	places, surplus *quota
	limits          limits

	open    context.Context
	close   context.CancelFunc
	arrived chan arrival
	workers sync.WaitGroup
}

type arrival struct {
	conn net.Conn
	err  error
}

func openDoor(ln net.Listener, proxies access.Proxies, q quotas, l limits) *door {
	d := &door{Listener: ln, proxies: proxies, places: q.connections, surplus: q.surplus, limits: l, arrived: make(chan arrival)}
	d.open, d.close = context.WithCancel(context.Background())
	d.workers.Go(d.run)
	return d
}

func (d *door) Accept() (net.Conn, error) {
	select {
	case a := <-d.arrived:
		return a.conn, a.err
	case <-d.open.Done():
		return nil, net.ErrClosed
	}
}

// Close also closes the connections that have not been handed over.
func (d *door) Close() error {
	d.close()
	err := d.Listener.Close()
	d.workers.Wait()
	return err
}

func (d *door) run() {
	for d.open.Err() == nil {
		raw, err := d.Listener.Accept()
		if err != nil {
			d.handOver(arrival{err: err}) // net/http pauses before it takes another
			continue
		}
		conn, patience := d.admit(raw)
		if conn == nil {
			_ = raw.Close()
			continue
		}
		d.workers.Go(func() {
			if !conn.awaitFirstByte(d.open, patience) || !d.handOver(arrival{conn: conn}) {
				_ = conn.Close()
			}
		})
	}
}

// admit returns a connection and how long it may stay silent, or nil if there is no room at all.
func (d *door) admit(raw net.Conn) (*connection, time.Duration) {
	address := access.Address(raw.RemoteAddr().String())
	from := share.ClientAt(address)
	switch {
	case d.proxies.Has(address) && d.places.takeForMany(from, 1), d.places.take(from, 1):
		return &connection{Conn: raw, leave: sync.OnceFunc(func() { d.places.release(from, 1) })}, d.limits.idle
	case d.surplus.take(from, 1):
		return &connection{Conn: raw, leave: sync.OnceFunc(func() { d.surplus.release(from, 1) }), surplus: true}, d.limits.drain
	}
	return nil, 0
}

func (d *door) handOver(a arrival) bool {
	select {
	case d.arrived <- a:
		return true
	case <-d.open.Done():
		return false
	}
}

// connection holds a place in a quota until it is closed.
type connection struct {
	net.Conn
	surplus bool
	leave   func()
	unread  []byte // the first byte
}

func (c *connection) awaitFirstByte(ctx context.Context, patience time.Duration) bool {
	stop := context.AfterFunc(ctx, func() { _ = c.Close() })
	defer stop()
	// A deadline fails only on a closed connection. net/http sets the next one.
	_ = c.SetReadDeadline(time.Now().Add(patience))
	c.unread = make([]byte, 1)
	_, err := io.ReadFull(c.Conn, c.unread)
	return err == nil
}

func (c *connection) Read(p []byte) (int, error) {
	if len(c.unread) == 0 {
		return c.Conn.Read(p)
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// CloseWrite is how net/http gets a last answer out to a client that is still sending.
func (c *connection) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

func (c *connection) Close() error {
	defer c.leave()
	return c.Conn.Close()
}

type connectionKey struct{}

func withConnection(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, conn)
}

// isSurplus reports whether a request came over a connection that has no place.
func isSurplus(ctx context.Context) bool {
	conn, ok := ctx.Value(connectionKey{}).(*connection)
	return ok && conn.surplus
}
