package p2p

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/p2p/internal/metrics"
	"github.com/mysticeti-go/mysticeti/p2p/internal/wire"
)

// Peers returns the connected peers of this network, sorted.
func (n *Network) Peers() []peer.ID { return n.streams.Peers() }

// SetCommittee names the members: the peers that are exempt from the limits on
// strangers, and allowed on the round topics. If this node is one of them it
// dials them all, for ever. Otherwise it keeps a few, and a few other followers.
func (n *Network) SetCommittee(c *block.Committee) {
	n.members.Update(c)
	n.rounds.Router.PeersChanged()
	n.discovery.SetCommittee(c)
}

// Throttle charges a member for processor time that was spent on a message of
// no use, such as a second copy of a block. While the member is over its budget
// it waits, for up to 5 s, so a [Handler] calls it last in the method that took the
// message. It does nothing for a stranger.
func (n *Network) Throttle(from peer.ID, spent time.Duration) { n.members.News(from).Pay(spent) }

// SetTrickled names the members whose unasked-for blocks are read at a trickle:
// 1 MiB a second, of which the Handler gets as many as take it 2% of its time. The
// rest are dropped. Statuses and the answers to our requests are read as before.
// The latest call wins, and only members of the present committee count.
func (n *Network) SetTrickled(ids []peer.ID) { n.members.SetTrickled(ids) }

var peerEvents = []any{
	new(event.EvtPeerIdentificationCompleted),
	new(event.EvtPeerProtocolsUpdated),
	new(event.EvtPeerConnectednessChanged),
}

// watchPeers tells the parts who comes and goes, until the subscription is closed.
func (n *Network) watchPeers() {
	for e := range n.events.Out() {
		switch e := e.(type) {
		case event.EvtPeerIdentificationCompleted:
			n.identified(e.Peer, e.Protocols)
		case event.EvtPeerProtocolsUpdated:
			n.identified(e.Peer, e.Added)
		case event.EvtPeerConnectednessChanged:
			if e.Connectedness != network.Connected {
				n.streams.Disconnected(e.Peer)
				n.guard.Forget(e.Peer)
				n.discovery.Lost(e.Peer)
			}
		}
	}
}

func (n *Network) identified(id peer.ID, protocols []protocol.ID) {
	if slices.Contains(protocols, wire.NamesOf(n.cfg.Network).Push) {
		n.streams.Identified(id)
	} else if theirs, ok := wire.NetworkOf(protocols); ok && theirs != n.cfg.Network {
		n.metrics.Refuse(metrics.RefuseOtherNetwork)
		if n.discovery.Expects(id) {
			n.log.Error("a peer is on another network: check its address, and that both nodes have the same genesis",
				"peer", id, "ours", n.cfg.Network, "theirs", theirs)
		}
	}
}

func (n *Network) linked(id peer.ID, first bool) {
	n.discovery.Found(id, first)
	n.rounds.Router.PeersChanged()
}
