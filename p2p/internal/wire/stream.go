package wire

import (
	"context"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

const openTimeout = 5 * time.Second

// Connected reports whether a host has a connection to a peer.
func Connected(h host.Host, id peer.ID) bool {
	return h.Network().Connectedness(id) == network.Connected
}

// OpenStream never dials: that is for the dialers.
func OpenStream(ctx context.Context, h host.Host, to peer.ID, id protocol.ID) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(network.WithNoDial(ctx, "connected peers only"), openTimeout)
	defer cancel()
	return h.NewStream(ctx, to, id)
}

// GuardedHost is the host as a library sees it: Guard comes before its handlers.
type GuardedHost struct {
	host.Host
	Guard func(s network.Stream, serve network.StreamHandler)
}

// SetStreamHandler implements [host.Host].
func (h GuardedHost) SetStreamHandler(id protocol.ID, serve network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) { h.Guard(s, serve) })
}
