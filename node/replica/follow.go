package replica

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// followerGreetings is how many peers a stalled follower asks at a time, so that
// a crowd costs the validators little.
const followerGreetings = 2

// follower is the state of a node outside the committee. It builds no blocks:
// it takes certified commits from any peer, and the [lender] hands its transactions on.
type follower struct {
	timings *timing.Timings
	peers   *peers.Table
	out     *Effects

	announced block.Index // the latest commit whose certificate we have seen
	chaseAt   time.Time
	chases    int
	turn      int
}

// OnCertified takes the news, from the commit topic, that a commit has a valid
// certificate. A validator has no need of it.
func (r *Replica) OnCertified(from peer.ID, index block.Index) {
	e, f := r.epoch, &r.follower
	if e.proposer != nil || index <= f.announced {
		return
	}
	f.announced, f.chases = index, 0
	r.peers.Claim(from, index)
}

// step does a follower's work. Next is the first commit that it has not queued.
func (f *follower) step(now time.Time, next block.Index) {
	if len(f.peers.All()) > 0 {
		f.chase(now, next)
	}
}

// chase tries our peers in turn for an announced commit. The one that relayed
// the certificate may have nothing else.
func (f *follower) chase(now time.Time, next block.Index) {
	if f.announced < next || f.peers.Offered(next) || f.chases > 2*len(f.peers.All()) {
		return
	}
	if now.Before(f.chaseAt) {
		f.out.wakeBy(f.chaseAt)
		return
	}
	f.chases++
	f.chaseAt = now.Add(f.timings.Grace)
	f.peers.Claim(f.nextPeer(), f.announced)
}

func (f *follower) nextPeer() peer.ID {
	f.turn++
	return f.peers.All()[f.turn%len(f.peers.All())].ID
}

// stallPeers returns whom to greet when nothing moves.
func (r *Replica) stallPeers() []peer.ID {
	if r.epoch.proposer != nil {
		return r.stalledMembersPeers()
	}
	var ids []peer.ID
	for range min(followerGreetings, len(r.peers.All())) {
		ids = append(ids, r.follower.nextPeer())
	}
	return ids
}

// stalledMembersPeers returns the preferred peers, and one follower in turn if the
// members in reach are no quorum. That follower may reach the rest, and its commits
// are then our only way to learn that we are cut off and should lend our transactions.
func (r *Replica) stalledMembersPeers() []peer.ID {
	c, ids := r.epoch.committee, r.peers.Preferred()
	stake := c.Stake(r.epoch.self)
	var followers []peer.ID
	for _, p := range r.peers.All() {
		if a, member := c.Author(p.ID); member {
			stake += c.Stake(a)
		} else {
			followers = append(followers, p.ID)
		}
	}
	if stake >= c.Quorum() || len(followers) == 0 || !r.peers.HasMember() {
		return ids
	}
	r.follower.turn++
	return append(ids, followers[r.follower.turn%len(followers)])
}
