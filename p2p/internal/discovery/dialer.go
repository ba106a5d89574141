package discovery

import (
	"context"
	"log/slog"
	"slices"
	"time"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

const (
	dialTimeout   = 4 * time.Second
	lookupTimeout = 5 * time.Second

	// The pause between dials is a share of the time for which the peer has
	// been missing, within these bounds.
	minDialPause, maxDialPause = 50 * time.Millisecond, 1500 * time.Millisecond
	dialPauseShare             = 20
	// Lookups cost other nodes too, so their pause doubles, up to this. A peer
	// that returns at a new address does not wait for it: it dials us.
	maxLookupPause = 30 * time.Second
	// warnAfter is how long a peer is missing before the log says why.
	warnAfter = 10 * time.Second
)

// finder is the means of reaching a peer, which all dialers share.
type finder struct {
	host host.Host
	dht  *dht.IpfsDHT
	book book
	log  *slog.Logger
}

func (f finder) connected(id peer.ID) bool { return wire.Connected(f.host, id) }

// dialer keeps one peer connected.
type dialer struct {
	finder
	id     peer.ID
	given  []multiaddr.Multiaddr // by the config
	wake   tasks.Signal
	cancel context.CancelFunc

	remembered []multiaddr.Multiaddr
}

func (d *dialer) run(ctx context.Context) {
	d.remembered = d.book.recall(ctx, d.id)
	for d.connect(ctx) {
		addrs := d.book.remember(ctx, d.id)
		if len(addrs) > 0 {
			d.remembered = addrs
		}
		for d.connected(d.id) && ctx.Err() == nil {
			select {
			case <-d.wake:
			case <-ctx.Done():
			}
		}
		// Do not spin on a peer that accepts and then hangs up.
		select {
		case <-time.After(minDialPause):
		case <-ctx.Done():
		}
	}
}

// connect returns true once the peer is connected, and false if ctx ends.
func (d *dialer) connect(ctx context.Context) bool {
	since, warned := time.Now(), false
	var nextLookup time.Time
	lookupPause := minDialPause
	for ctx.Err() == nil {
		err := d.dial(ctx)
		if err != nil && d.dht.RoutingTable().Size() > 0 && !time.Now().Before(nextLookup) {
			if d.lookUp(ctx) {
				err = d.dial(ctx)
			}
			nextLookup = time.Now().Add(lookupPause)
			lookupPause = min(2*lookupPause, maxLookupPause)
		}
		if err == nil {
			return ctx.Err() == nil
		}
		missing := time.Since(since)
		if missing > warnAfter && !warned && ctx.Err() == nil {
			d.log.Warn("cannot reach a peer, still trying", "peer", d.id, "error", wire.BlameClock(err))
			warned = true
		}
		select {
		case <-time.After(min(max(missing/dialPauseShare, minDialPause), maxDialPause)):
		case <-d.wake:
			nextLookup = time.Time{}
		case <-ctx.Done():
		}
	}
	return false
}

// dial resolves names afresh, and returns once the peer is identified.
func (d *dialer) dial(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	// Entered as a connected peer's, our addresses pass a full address book, and
	// false ones from the DHT cannot push them out.
	known := d.host.Peerstore()
	if !d.connected(d.id) {
		known.AddAddrs(d.id, slices.Concat(d.given, d.remembered), peerstore.ConnectedAddrTTL)
	}
	err := wire.Connect(ctx, d.host, peer.AddrInfo{ID: d.id})
	if !d.connected(d.id) {
		known.UpdateAddrs(d.id, peerstore.ConnectedAddrTTL, peerstore.TempAddrTTL)
	}
	return err
}

// lookUp asks the DHT for the peer, and leaves its addresses in the peerstore.
func (d *dialer) lookUp(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	_, err := d.dht.FindPeer(ctx, d.id)
	return err == nil
}
