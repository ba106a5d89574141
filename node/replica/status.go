package replica

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// maxStairs is the most rounds that one status leads a peer up by. It is below
// windowAhead, past which the peer takes no hint.
const maxStairs block.Round = 96

// VerifiedStatus is a peer's status, with the one signed thing in it checked.
type VerifiedStatus struct {
	from   peer.ID
	status message.Status
	// member is set if the sender sits in the committee of the epoch that it
	// names. Otherwise nothing was checked, and only its claims may be read.
	member bool
}

// VerifyStatus checks a peer's status against a committee. It is safe on any
// goroutine. A status from another epoch is no error.
func VerifyStatus(c *block.Committee, from peer.ID, s message.Status) (VerifiedStatus, error) {
	_, member := c.Author(from)
	if member = member && s.Epoch == c.Epoch(); !member {
		s.Yours, s.Latest = nil, nil
	}
	if s.Yours != nil {
		if err := c.VerifyHeader(s.Yours); err != nil {
			return VerifiedStatus{}, fmt.Errorf("the header in a status: %w", err)
		}
	}
	return VerifiedStatus{from, s, member}, nil
}

// OnStatus takes a peer's status.
func (r *Replica) OnStatus(now time.Time, verified VerifiedStatus) {
	r.now = now
	e, from, s := r.epoch, verified.from, verified.status
	if s.Certified > e.chain.Certified().Index {
		r.peers.claim(from, s.Certified)
	}
	author, _ := e.committee.Author(from)
	fellow := verified.member && s.Epoch == e.committee.Epoch() && e.proposer != nil && author != e.self
	if fellow {
		if s.Yours != nil {
			r.noticeOwn(s.Yours)
		}
		if !e.gate.open && !e.gate.answered.Has(author) {
			e.gate.answers++
			e.gate.answered.Add(e.committee, author)
			e.proposer.Expect(author, true)
		}
		r.fetchLatest(from, s.Latest)
	}
	if !s.Ask {
		return
	}
	onItsWay := now.Before(e.stall.proposed.Add(r.transit.time()))
	answer := e.greeting(from, false, fellow && e.own != nil && !onItsWay && !slices.Contains(s.Latest, e.own.Ref))
	if top := highestRound(s.Latest); fellow && s.Certified >= e.chain.Certified().Index && top < e.dag.QuorumRound().Minus(behindRounds) {
		// It is far behind, and no certificate of ours can help. Our latest blocks
		// may be past its horizon, so lead it up from where it stands.
		answer.Status.Latest = e.dag.Stairs(top, maxStairs)
	}
	r.out.Greetings = append(r.out.Greetings, answer)
}

func highestRound(refs []block.Ref) block.Round {
	var top block.Round
	for _, ref := range refs {
		top = max(top, ref.Round)
	}
	return top
}

// fetchLatest asks a peer for those of its latest blocks that fill a gap of ours.
func (r *Replica) fetchLatest(from peer.ID, latest []block.Ref) {
	e := r.epoch
	for _, ref := range latest {
		if int(ref.Author) < e.committee.Size() && ref.Round <= e.dag.QuorumRound()+windowAhead && e.lacks(ref) {
			e.fetcher.add(ref, from, forLatest, r.now.Add(r.transit.time()/2))
		}
	}
}

// lacks reports whether a block would fill an empty place in the DAG, or is
// our own last, which we cannot build without.
func (e *epoch) lacks(ref block.Ref) bool {
	own := e.proposer != nil && ref == e.proposer.Last()
	return ref.Round > e.dag.Floor() && !e.dag.Knows(ref) && (own || !e.dag.Occupied(ref.Round, ref.Author))
}

// greet sends a peer our status, after our latest block if push is set.
func (r *Replica) greet(to peer.ID, ask, push bool) {
	r.out.Greetings = append(r.out.Greetings, r.epoch.greeting(to, ask, push))
}

func (e *epoch) greeting(to peer.ID, ask, push bool) Greeting {
	g := Greeting{To: to, Status: message.Status{Epoch: e.committee.Epoch(), Certified: e.chain.Certified().Index, Ask: ask}}
	if author, member := e.committee.Author(to); member {
		g.Status.Latest, g.Status.Yours = e.dag.Latest(), e.dag.Highest(author)
		if push {
			g.Block = e.own
		}
	}
	return g
}
