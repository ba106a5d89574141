package p2p

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
)

// maxRemembered is the most addresses stored for one peer.
const maxRemembered = 16

// Remembered addresses are hints, one a line. Losing them costs a lookup, so
// they are not synced and a failure is only logged.
func addressKey(id peer.ID) datastore.Key { return datastore.NewKey("/peers/" + id.String()) }

// remember stores and returns the addresses of a connected peer.
func (n *Network) remember(ctx context.Context, id peer.ID) []multiaddr.Multiaddr {
	// An address that we dialled is known to work, so it goes first.
	var addrs []multiaddr.Multiaddr
	known := n.host.Peerstore().Addrs(id)
	for _, c := range n.host.Network().ConnsToPeer(id) {
		if i := slices.IndexFunc(known, c.RemoteMultiaddr().Equal); i >= 0 {
			addrs = append(addrs, known[i])
			known = slices.Delete(known, i, i+1)
		}
	}
	addrs = usable(append(addrs, known...), maxRemembered)
	if n.cfg.Addresses == nil || len(addrs) == 0 {
		return addrs
	}
	var lines []byte
	for _, addr := range addrs {
		lines = append(append(lines, addr.String()...), '\n')
	}
	if err := n.cfg.Addresses.Put(ctx, addressKey(id), lines); err != nil && ctx.Err() == nil {
		n.log.Warn("cannot store a peer's addresses", "peer", id, "error", err)
	}
	return addrs
}

func (n *Network) recall(ctx context.Context, id peer.ID) []multiaddr.Multiaddr {
	if n.cfg.Addresses == nil {
		return nil
	}
	lines, err := n.cfg.Addresses.Get(ctx, addressKey(id))
	if err != nil && !errors.Is(err, datastore.ErrNotFound) && ctx.Err() == nil {
		n.log.Warn("cannot read a peer's addresses", "peer", id, "error", err)
	}
	var addrs []multiaddr.Multiaddr
	for line := range strings.FieldsSeq(string(lines)) {
		if addr, err := multiaddr.NewMultiaddr(line); err == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func (n *Network) forget(id peer.ID) {
	if n.cfg.Addresses == nil {
		return
	}
	if err := n.cfg.Addresses.Delete(n.ctx, addressKey(id)); err != nil && n.ctx.Err() == nil {
		n.log.Warn("cannot delete a peer's addresses", "peer", id, "error", err)
	}
}
