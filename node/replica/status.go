package replica

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// maxRepushBytes is the largest block of ours that we send again to a member whose
// status lacks it. A larger one is only named, and the member fetches it if need
// be. It may still be on its way, and on a thin link each further copy would
// lengthen the stall that asks for the next.
const maxRepushBytes = 2 << 10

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
	member = member && s.Epoch == c.Epoch()
	if !member {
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
		r.peers.Claim(from, s.Certified)
	}
	author, _ := e.committee.Author(from)
	fellow := verified.member && s.Epoch == e.committee.Epoch() && e.proposer != nil && author != e.self
	if fellow {
		if s.Yours != nil {
			e.last.noticeOwn(s.Yours)
		}
		if e.gate.Answer(author) {
			e.proposer.Expect(author, true)
		}
		r.book.Complaint(now, author, s.Missed)
		e.trust.takeHints(now, author, s)
	}
	if !s.Ask {
		return
	}
	own := e.last.own
	push := fellow && own != nil && len(own.Bytes()) <= maxRepushBytes && !slices.Contains(s.Latest, own.Ref)
	answer := e.greeter.greeting(now, from, false, push)
	// For one that is well behind our certificates, those are the quicker way.
	if fellow && (s.Certified >= e.chain.Certified().Index || highestRound(s.Latest)+behindRounds >= e.dag.QuorumRound()) {
		answer.Status.Latest = e.trust.outline(now, s.Latest)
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

// lacks reports whether a block would fill an empty place in the DAG, or is
// our own last, which we cannot build without.
func (e *epoch) lacks(ref block.Ref) bool {
	own := e.proposer != nil && ref == e.proposer.Last()
	return ref.Round > e.dag.Floor() && !e.dag.Knows(ref) && (own || !e.dag.Occupied(ref.Round, ref.Author))
}
