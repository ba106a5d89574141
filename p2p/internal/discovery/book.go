package discovery

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	// MaxUnconnectedAddresses bounds libp2p's address book. When it is full, it
	// silently takes no address but those of connected peers.
	MaxUnconnectedAddresses = 1 << 17
	// maxLookupAddresses is how many are taken for one peer from a DHT answer.
	maxLookupAddresses = 32
	// sweepEvery is how long after a stranger has left its addresses go, or up to
	// twice that. libp2p is still writing them when it reports the disconnection.
	sweepEvery = 500 * time.Millisecond
)

// usable returns the first addresses that a node can dial, up to a limit.
func usable(addrs []multiaddr.Multiaddr, limit int) []multiaddr.Multiaddr {
	addrs = slices.DeleteFunc(slices.Clone(addrs), func(a multiaddr.Multiaddr) bool {
		return !wire.HasTransport(a) || len(a.Bytes()) > wire.MaxAddressBytes
	})
	return addrs[:min(len(addrs), limit)]
}

// book keeps members' addresses across restarts.
type book struct {
	host  host.Host
	store datastore.Datastore // may be nil
	log   *slog.Logger
}

// maxRemembered is the most addresses stored for one peer.
const maxRemembered = 16

// Remembered addresses are hints, one a line. Losing them costs a lookup, so
// they are not synced and a failure is only logged.
func addressKey(id peer.ID) datastore.Key { return datastore.NewKey("/peers/" + id.String()) }

// remember stores and returns the addresses of a connected peer.
func (b book) remember(ctx context.Context, id peer.ID) []multiaddr.Multiaddr {
	// An address that we dialled is known to work, so it goes first.
	var addrs []multiaddr.Multiaddr
	known := b.host.Peerstore().Addrs(id)
	for _, c := range b.host.Network().ConnsToPeer(id) {
		if i := slices.IndexFunc(known, c.RemoteMultiaddr().Equal); i >= 0 {
			addrs = append(addrs, known[i])
			known = slices.Delete(known, i, i+1)
		}
	}
	addrs = usable(append(addrs, known...), maxRemembered)
	if b.store == nil || len(addrs) == 0 {
		return addrs
	}
	var lines []byte
	for _, addr := range addrs {
		lines = append(append(lines, addr.String()...), '\n')
	}
	if err := b.store.Put(ctx, addressKey(id), lines); err != nil && ctx.Err() == nil {
		b.log.Warn("cannot store a peer's addresses", "peer", id, "error", err)
	}
	return addrs
}

func (b book) recall(ctx context.Context, id peer.ID) []multiaddr.Multiaddr {
	if b.store == nil {
		return nil
	}
	lines, err := b.store.Get(ctx, addressKey(id))
	if err != nil && !errors.Is(err, datastore.ErrNotFound) && ctx.Err() == nil {
		b.log.Warn("cannot read a peer's addresses", "peer", id, "error", err)
	}
	var addrs []multiaddr.Multiaddr
	for line := range strings.FieldsSeq(string(lines)) {
		if addr, err := multiaddr.NewMultiaddr(line); err == nil {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

func (b book) forget(ctx context.Context, id peer.ID) {
	if b.store == nil {
		return
	}
	if err := b.store.Delete(ctx, addressKey(id)); err != nil && ctx.Err() == nil {
		b.log.Warn("cannot delete a peer's addresses", "peer", id, "error", err)
	}
}
