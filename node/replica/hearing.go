package replica

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// hearing knows which members' blocks the commits deliver. A member may be
// connected, answer every request and know the latest commit, and still get
// nothing ordered. Only the commits show that, and they show it to every node.
type hearing struct {
	timings *timing.Timings

	// clock is for how long commits have been coming. It stands still while the
	// network does, since a halt is no one member's fault.
	clock      time.Duration
	lastCommit time.Time
	heardAt    map[peer.ID]time.Duration // by member: the clock at its last delivered block
	unheard    []peer.ID                 // views share it, so it is replaced and never changed
	// proven is set once a block of ours has been delivered since the start.
	proven bool
}

// reseat takes a new committee. A newcomer starts as if it had just been heard.
func (h *hearing) reseat(c *block.Committee) {
	before := h.heardAt
	h.heardAt = make(map[peer.ID]time.Duration, c.Size())
	for a := range block.Author(c.Size()) {
		at, seated := before[c.ID(a)]
		if !seated {
			at = h.clock
		}
		h.heardAt[c.ID(a)] = at
	}
	h.review(c)
}

// committed takes a new commit.
func (h *hearing) committed(now time.Time, c *block.Committee, d *block.Delivery) {
	if !h.lastCommit.IsZero() {
		h.clock += min(max(now.Sub(h.lastCommit), 0), h.timings.CommitGap)
	}
	h.lastCommit = now
	for _, b := range d.Blocks {
		h.heardAt[c.ID(b.Author)] = h.clock
	}
	h.review(c)
}

func (h *hearing) review(c *block.Committee) {
	h.unheard = nil
	for a := range block.Author(c.Size()) {
		if h.clock-h.heardAt[c.ID(a)] >= h.timings.Unheard {
			h.unheard = append(h.unheard, c.ID(a))
		}
	}
}

// delivers reports whether a peer is a member whose blocks are being delivered.
func (h *hearing) delivers(id peer.ID) bool {
	_, member := h.heardAt[id]
	return member && !slices.Contains(h.unheard, id)
}

// delivering reports whether our own blocks are a way into the commits. With no
// other member in reach we know at once that they are not, and so lock nothing
// into a block that would first have to be collected.
func (r *Replica) delivering() bool {
	e := r.epoch
	return r.hearing.delivers(r.cfg.Signer.ID()) && (r.peers.HasMember() || e.committee.Stake(e.self) >= e.committee.Quorum())
}
