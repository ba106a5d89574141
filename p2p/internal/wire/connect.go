package wire

import (
	"context"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
)

// Connect dials a peer now, whatever libp2p's backoff says, which grows to minutes.
// So the caller must pause between attempts.
//
// A "forced direct" dial would pass the backoff too, but libp2p panics if the host
// closes while it sorts out the addresses for one.
func Connect(ctx context.Context, h host.Host, to peer.AddrInfo) error {
	if s, ok := h.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(to.ID)
	}
	return h.Connect(ctx, to)
}
