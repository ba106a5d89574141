package replica

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// followerGreetings is how many peers a stalled follower asks at a time, so that
// a crowd costs the validators little.
const followerGreetings = 2

// follower is the state of a node outside the committee. It builds no blocks:
// it takes certified commits from any peer, and hands its transactions on.
type follower struct {
	announced block.Index // the latest commit whose certificate we have seen
	chaseAt   time.Time
	chases    int
	turn      int

	forwarding bool // the first carried entry is with a peer, which has yet to answer
	forwardAt  time.Time
	forwardTo  int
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
	if !f.forwarding {
		return
	}
	if f.forwarding = false; taken {
		r.dropCarried()
	} else {
		f.forwardAt = now.Add(r.timings.Retry)
		f.forwardTo++
	}
}

func (r *Replica) follow() {
	if r.epoch.proposer == nil && len(r.peers.All()) > 0 {
		r.chase()
		r.forward()
	}
}

// chase tries our peers in turn for an announced commit. The one that relayed
// the certificate may have nothing else.
func (r *Replica) chase() {
	e, f := r.epoch, &r.follower
	next := e.catchup.Next()
	if f.announced < next || r.peers.Offered(next) || f.chases > 2*len(r.peers.All()) {
		return
	}
	if r.now.Before(f.chaseAt) {
		r.out.wakeBy(f.chaseAt)
		return
	}
	f.chases++
	f.chaseAt = r.now.Add(r.timings.Grace)
	r.peers.Claim(r.nextPeer(), f.announced)
}

func (r *Replica) nextPeer() peer.ID {
	r.follower.turn++
	return r.peers.All()[r.follower.turn%len(r.peers.All())].ID
}

// forward sends what we have accepted to a member, or else to a peer that may
// reach one. It goes through the carry, so a crash loses none of it.
func (r *Replica) forward() {
	f := &r.follower
	if r.carry.empty() && !r.cfg.Pool.Empty() {
		r.park(r.cfg.Pool.Take(block.MaxTxs, block.MaxPayloadBytes))
	}
	if r.carry.empty() || f.forwarding {
		return
	}
	if r.now.Before(f.forwardAt) {
		r.out.wakeBy(f.forwardAt)
		return
	}
	sources := r.peers.Preferred()
	f.forwarding = true
	r.out.Forward = &Forward{sources[f.forwardTo%len(sources)], r.carry.entries[0].txs}
}

// stallPeers returns whom to greet when nothing moves.
func (r *Replica) stallPeers() []peer.ID {
	if r.epoch.proposer != nil {
		return r.peers.Preferred()
	}
	var peers []peer.ID
	for range min(followerGreetings, len(r.peers.All())) {
		peers = append(peers, r.nextPeer())
	}
	return peers
}
