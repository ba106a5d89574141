package discovery

import (
	"context"
	"crypto/rand"
	mathrand "math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/tasks"
)

const (
	// FollowedMembers and followedOthers are how many connections a follower holds,
	// bootstrap peers included, so that a crowd spreads over the network.
	FollowedMembers, followedOthers = 3, 3
	// A search dials many peers, so the pause after one doubles between these.
	minSearchPause, maxSearchPause = 100 * time.Millisecond, time.Minute
	// spareFor lets a DHT query finish before its connections are closed.
	spareFor    = 2 * time.Second
	reviewEvery = time.Second
)

// neighbours chooses the peers of a node outside the committee. It needs no
// inbound connection, and no member within reach.
type neighbours struct {
	finder
	*roles
	ctx     context.Context
	peers   func() []peer.ID
	changed tasks.Signal

	// Owned by run.
	chosen     map[peer.ID]bool
	nextSearch time.Time
	pause      time.Duration
}

func (b *neighbours) run() {
	for {
		var again <-chan time.Time
		if b.isFollower() {
			again = time.After(b.review())
		} else {
			b.release(func(peer.ID) bool { return true })
		}
		select {
		case <-again:
		case <-b.changed:
		case <-b.ctx.Done():
			return
		}
	}
}

// review returns how soon it should run again.
func (b *neighbours) review() time.Duration {
	linked := b.peers()
	lost := b.release(func(id peer.ID) bool { return !slices.Contains(linked, id) })
	if lost {
		b.nextSearch, b.pause = time.Time{}, minSearchPause
	}
	members, others := b.choose()
	b.closeSpare()
	absent := b.absentMembers()
	members = min(members, len(absent))
	if members+others == 0 {
		return reviewEvery
	}
	if !time.Now().Before(b.nextSearch) {
		b.search(absent[:members], others > 0)
		b.nextSearch = time.Now().Add(b.pause)
		b.pause = min(2*b.pause, maxSearchPause)
	}
	return min(time.Until(b.nextSearch), reviewEvery)
}

// release gives up some of the chosen peers, and reports whether there were any.
func (b *neighbours) release(which func(peer.ID) bool) (some bool) {
	for id := range b.chosen {
		if which(id) {
			b.host.ConnManager().Unprotect(id, NeighbourTag)
			delete(b.chosen, id)
			some = true
		}
	}
	return some
}

// choose fills the places from the connected peers, and returns how many are
// left. A follower that dialled us takes none, or strangers could take them all.
func (b *neighbours) choose() (members, others int) {
	members, others = FollowedMembers, followedOthers
	peers := shuffled(b.peers())
	already := func(id peer.ID) bool { return b.chosen[id] }
	for _, eligible := range []func(peer.ID) bool{b.isBootstrap, already, b.dialled} {
		peers = slices.DeleteFunc(peers, func(id peer.ID) bool {
			places := &others
			if b.isMember(id) {
				places = &members
			}
			if *places == 0 || !eligible(id) {
				return false
			}
			*places--
			b.adopt(id)
			return true
		})
	}
	b.release(func(id peer.ID) bool { return slices.Contains(peers, id) })
	return members, others
}

func (b *neighbours) adopt(id peer.ID) {
	if b.chosen[id] {
		return
	}
	if len(b.chosen) == 0 { // At last there is someone to ask for more.
		b.nextSearch, b.pause = time.Time{}, minSearchPause
	}
	b.chosen[id] = true
	b.host.ConnManager().Protect(id, NeighbourTag)
	if b.isMember(id) {
		b.book.remember(b.ctx, id)
	}
}

func (b *neighbours) dialled(id peer.ID) bool {
	return slices.ContainsFunc(b.host.Network().ConnsToPeer(id), isOutbound)
}

func isOutbound(c network.Conn) bool { return c.Stat().Direction == network.DirOutbound }

// closeSpare closes the connections that we opened and have no place for.
func (b *neighbours) closeSpare() {
	for _, c := range b.host.Network().Conns() {
		id := c.RemotePeer()
		if isOutbound(c) && !b.chosen[id] && !b.wants(id) && time.Since(c.Stat().Opened) > spareFor {
			_ = c.Close()
		}
	}
}

// absentMembers returns the members that are not connected, in random order.
func (b *neighbours) absentMembers() (ids []peer.ID) {
	for _, m := range b.committee.Load().Members() {
		if m.ID != b.self && !b.connected(m.ID) {
			ids = append(ids, m.ID)
		}
	}
	return shuffled(ids)
}

// search dials members and, for others, walks the DHT towards a random key.
// The next review chooses among whoever is connected by then.
func (b *neighbours) search(members []peer.ID, others bool) {
	var searches sync.WaitGroup
	ctx, cancel := context.WithTimeout(b.ctx, dialTimeout+lookupTimeout)
	defer cancel()
	for _, id := range members {
		searches.Go(func() {
			d := &dialer{finder: b.finder, id: id, remembered: b.book.recall(ctx, id)}
			if d.dial(ctx) != nil && d.lookUp(ctx) {
				_ = d.dial(ctx) // The next search tries again.
			}
		})
	}
	if others {
		_, _ = b.dht.GetClosestPeers(ctx, rand.Text()) // It connects to those that it asks.
	}
	searches.Wait()
}

func shuffled(ids []peer.ID) []peer.ID {
	mathrand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
	return ids
}
