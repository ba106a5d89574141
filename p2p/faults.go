package p2p

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/p2p/internal/faults"
)

// MaxDelay is the longest [Fault.Delay]. With more, a link would pass for dead.
const MaxDelay = 2 * time.Second

// Fault is what a test has done to the link with one peer.
type Fault struct {
	// Blocked closes its connections, and refuses new ones both ways.
	Blocked bool
	// Delay holds back what we send to it over TCP.
	Delay time.Duration
}

// SetFaults replaces all faults. It needs [Config.Faults].
func (n *Network) SetFaults(byPeer map[peer.ID]Fault) {
	table := make(map[peer.ID]faults.Fault, len(byPeer))
	for id, fault := range byPeer {
		table[id] = faults.Fault(fault)
	}
	n.faults.Set(table)
	for id, fault := range byPeer {
		if fault.Blocked {
			_ = n.host.Network().ClosePeer(id) // They are closed even if that is not clean.
		}
	}
}
