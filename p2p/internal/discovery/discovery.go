package discovery

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/ipfs/go-datastore"
	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multiaddr"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/admission"
	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// The connection manager spares peers with either tag.
const (
	protectTag   = "mysticeti"
	NeighbourTag = "mysticeti-neighbour"
)

// MaxLookupBytes is the size of the largest DHT request. One for a peer has some 50 bytes.
const MaxLookupBytes = 1 << 10

// Config is what discovery needs of the node.
type Config struct {
	Network   block.Digest
	Bootstrap []peer.AddrInfo
	// Listens says that others can dial this node.
	Listens bool
	// Addresses may be nil.
	Addresses datastore.Datastore
	// Peers returns the connected peers of the network, in a slice of the caller's own.
	Peers    func() []peer.ID
	IsMember func(peer.ID) bool
	Guard    *admission.Guard
	Tasks    *tasks.Group
	Log      *slog.Logger
}

// Discovery runs one dialer for each bootstrap peer and, in a member, for each
// other member. A follower leaves the rest to [neighbours]. It is safe for concurrent use.
type Discovery struct {
	finder
	*roles
	ctx        context.Context
	tasks      *tasks.Group
	protocol   protocol.ID // of the DHT
	neighbours *neighbours

	mu      sync.Mutex
	started bool
	dialers map[peer.ID]*dialer
	leaving []peer.ID // since the last sweep
}

// New serves the DHT on a host. Nobody is dialled before Start, or after ctx has ended.
func New(ctx context.Context, h host.Host, cfg Config) (*Discovery, error) {
	table, err := newDHT(h, cfg)
	if err != nil {
		return nil, err
	}
	f := finder{host: h, dht: table, book: book{h, cfg.Addresses, cfg.Log}, log: cfg.Log}
	r := &roles{self: h.ID(), isMember: cfg.IsMember, bootstrap: make(map[peer.ID][]multiaddr.Multiaddr)}
	for _, p := range cfg.Bootstrap {
		r.bootstrap[p.ID] = append(r.bootstrap[p.ID], p.Addrs...)
	}
	return &Discovery{
		finder: f, roles: r, ctx: ctx, tasks: cfg.Tasks, protocol: wire.NamesOf(cfg.Network).DHT, dialers: make(map[peer.ID]*dialer),
		neighbours: &neighbours{finder: f, roles: r, ctx: ctx, peers: cfg.Peers, changed: tasks.NewSignal(), chosen: make(map[peer.ID]bool), pause: minSearchPause},
	}, nil
}

// newDHT returns a DHT that only finds peers. It serves on every kind of
// address, since a whole network may be private. A node that does not listen
// only asks, which keeps it out of the others' tables.
func newDHT(h host.Host, cfg Config) (*dht.IpfsDHT, error) {
	mode := dht.ModeClient
	if cfg.Listens {
		mode = dht.ModeServer
	}
	limits := admission.MessageLimits{MaxBytes: MaxLookupBytes, Await: cfg.Guard.AwaitLookup}
	guarded := wire.GuardedHost{Host: h, Guard: func(s network.Stream, serve network.StreamHandler) {
		cfg.Guard.InSlot(cfg.Guard.Of(s.Conn().RemotePeer()).Looking, s, func() { serve(cfg.Guard.Delimit(s, limits)) })
	}}
	return dht.New(guarded, dht.Mode(mode), dht.ProtocolPrefix(wire.Prefix(cfg.Network)), dht.DisableValues(), dht.DisableProviders(),
		dht.AddressFilter(func(addrs []multiaddr.Multiaddr) []multiaddr.Multiaddr { return usable(addrs, maxLookupAddresses) }))
}

// DHT returns the DHT, which the caller must close.
func (d *Discovery) DHT() *dht.IpfsDHT { return d.dht }

// Start begins to dial.
func (d *Discovery) Start() {
	d.mu.Lock()
	d.started = true
	d.mu.Unlock()
	d.tasks.Go(d.neighbours.run)
	d.tasks.Go(d.sweep)
	d.update()
}

// SetCommittee follows a new committee, with which [Config.IsMember] must already agree.
func (d *Discovery) SetCommittee(c *block.Committee) {
	d.committee.Store(c)
	d.neighbours.changed.Raise()
	d.update()
}

// Expects reports whether a peer is a member or a bootstrap peer.
func (d *Discovery) Expects(id peer.ID) bool { return d.isMember(id) || d.isBootstrap(id) }

// update starts and stops dialers to match the committee.
func (d *Discovery) update() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.started {
		return
	}
	for id, dialer := range d.dialers {
		if !d.wants(id) {
			dialer.cancel()
			d.host.ConnManager().Unprotect(id, protectTag)
			delete(d.dialers, id)
		}
	}
	for id := range d.bootstrap {
		d.keep(id)
	}
	if c := d.committee.Load(); c != nil && !d.isFollower() {
		for _, m := range c.Members() {
			d.keep(m.ID)
		}
	}
}

func (d *Discovery) keep(id peer.ID) {
	if id == d.self || d.dialers[id] != nil {
		return
	}
	ctx, cancel := context.WithCancel(d.ctx)
	dialer := &dialer{finder: d.finder, id: id, given: d.bootstrap[id], wake: tasks.NewSignal(), cancel: cancel}
	d.dialers[id] = dialer
	d.host.ConnManager().Protect(id, protectTag)
	d.tasks.Go(func() {
		dialer.run(ctx)
		if d.ctx.Err() == nil && !d.isMember(id) {
			d.book.forget(d.ctx, id) // It has left the committee.
		}
	})
}

// Lost notes that a peer has disconnected.
func (d *Discovery) Lost(id peer.ID) {
	d.neighbours.changed.Raise()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.leaving = append(d.leaving, id)
	if dialer := d.dialers[id]; dialer != nil {
		dialer.wake.Raise()
	}
}

// Found notes a peer of this network. The first one ends our isolation, and
// is someone to ask for the rest, so every dialer tries again at once.
func (d *Discovery) Found(id peer.ID, first bool) {
	// The DHT would add the peer itself, but only after the lookups below.
	// It refuses if the bucket is full, and then there are others to ask.
	if serves, _ := d.host.Peerstore().FirstSupportedProtocol(id, d.protocol); serves != "" {
		_, _ = d.dht.RoutingTable().TryAddPeer(id, true, !d.isMember(id)) // Only a stranger may be replaced.
	}
	d.neighbours.changed.Raise()
	d.mu.Lock()
	defer d.mu.Unlock()
	for other, dialer := range d.dialers {
		if first || other == id {
			dialer.wake.Raise()
		}
	}
}

// sweep clears the address book of strangers who have left. libp2p keeps
// them for 15 minutes, in which a stream of new identities would fill it.
func (d *Discovery) sweep() {
	tick := time.NewTicker(sweepEvery)
	defer tick.Stop()
	var left []peer.ID
	for {
		select {
		case <-tick.C:
		case <-d.ctx.Done():
			return
		}
		for _, id := range left {
			if !d.connected(id) && !d.Expects(id) && d.dht.RoutingTable().Find(id) == "" {
				d.host.Peerstore().ClearAddrs(id)
			}
		}
		d.mu.Lock()
		left, d.leaving = d.leaving, nil
		d.mu.Unlock()
	}
}
