package wire

import (
	"context"
	"syscall"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/transport"
	manet "github.com/multiformats/go-multiaddr/net"
)

// maxUnsent bounds what the kernel holds of a TCP connection and has yet to send.
// Left alone it takes up to 4 MiB, which a slow link needs half a minute for. Writes
// would then say little about progress, and pings would wait behind it all.
const maxUnsent = 256 << 10

// shortQueues applies maxUnsent to each connection, dialled or accepted.
type shortQueues struct{ transport.Upgrader }

func (u shortQueues) Upgrade(
	ctx context.Context, t transport.Transport, c manet.Conn, dir network.Direction, id peer.ID, scope network.ConnManagementScope,
) (transport.CapableConn, error) {
	shorten(c)
	return u.Upgrader.Upgrade(ctx, t, c, dir, id, scope)
}

func (u shortQueues) GateMaListener(l manet.Listener) transport.GatedMaListener {
	return u.Upgrader.GateMaListener(shortListener{l})
}

type shortListener struct{ manet.Listener }

func (l shortListener) Accept() (manet.Conn, error) {
	c, err := l.Listener.Accept()
	if err == nil {
		shorten(c)
	}
	return c, err
}

// shorten ignores a failure, since only slow links need it.
func shorten(c manet.Conn) {
	socket, ok := c.(syscall.Conn)
	if !ok {
		return
	}
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(limitUnsent)
	}
}
