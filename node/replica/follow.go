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
// it takes certified commits from any peer, and hands its transactions on.
type follower struct {
	timings *timing.Timings
	peers   *peers.Table
	carry   *carry
	out     *Effects

	announced block.Index // the latest commit whose certificate we have seen
	chaseAt   time.Time
	chases    int
	turn      int

	forwardAt time.Time
	forwardTo int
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

// OnForwarded takes the answer to a [Forward]. If it is unknown whether the peer
// took the transactions, say that it did not: data may then be delivered twice,
// but none is lost.
func (r *Replica) OnForwarded(now time.Time, taken bool) {
	f := &r.follower
	if !r.carry.lent {
		return
	}
	r.carry.lent = false
	if taken {
		r.carry.dropFirst()
	} else {
		f.forwardAt = now.Add(r.timings.Retry)
		f.forwardTo++
	}
}

// step does a follower's work. Next is the first commit that it has not queued.
func (f *follower) step(now time.Time, next block.Index) {
	if len(f.peers.All()) > 0 {
		f.chase(now, next)
		f.forward(now)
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

// forward sends what we have accepted to a member, or else to a peer that may
// reach one. It goes through the carry, so a crash loses none of it.
func (f *follower) forward(now time.Time) {
	if f.carry.empty() && !f.carry.pool.Empty() {
		f.carry.park(f.carry.pool.Take(block.MaxTxs, block.MaxPayloadBytes))
	}
	if f.carry.empty() || f.carry.lent {
		return
	}
	if now.Before(f.forwardAt) {
		f.out.wakeBy(f.forwardAt)
		return
	}
	sources := f.peers.Preferred()
	f.carry.lent = true
	f.out.Forward = &Forward{sources[f.forwardTo%len(sources)], f.carry.entries[0].txs}
}

// stallPeers returns whom to greet when nothing moves.
func (r *Replica) stallPeers() []peer.ID {
	if r.epoch.proposer != nil {
		return r.peers.Preferred()
	}
	var ids []peer.ID
	for range min(followerGreetings, len(r.peers.All())) {
		ids = append(ids, r.follower.nextPeer())
	}
	return ids
}
