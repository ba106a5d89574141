package replica

import (
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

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
		r.peers.Claim(from, s.Certified)
	}
	author, _ := e.committee.Author(from)
	fellow := verified.member && s.Epoch == e.committee.Epoch() && e.proposer != nil && author != e.self
	if fellow {
		if s.Yours != nil {
			r.noticeOwn(s.Yours)
		}
		if e.gate.Answer(author) {
			e.proposer.Expect(author, true)
		}
		r.book.Complaint(now, author, s.Missed)
		r.takeHints(author, s)
	}
	if !s.Ask {
		return
	}
	onItsWay := now.Before(e.watch.BuiltAt().Add(e.transit.Time()))
	answer := r.greeting(from, false, fellow && e.own != nil && !onItsWay && !slices.Contains(s.Latest, e.own.Ref))
	// For one that is well behind our certificates, those are the quicker way.
	if fellow && (s.Certified >= e.chain.Certified().Index || highestRound(s.Latest)+behindRounds >= e.dag.QuorumRound()) {
		answer.Status.Latest = r.outline(s.Latest)
	}
	r.out.Greetings = append(r.out.Greetings, answer)
}

// outline names what a member lacks, parents first. Our latest blocks follow if
// there is room: otherwise it is too far below them to have any use for them.
func (r *Replica) outline(theirs []block.Ref) []block.Ref {
	e, unwelcome := r.epoch, r.unwelcome()
	refs := e.dag.Outline(theirs, block.MaxValidators)
	for _, ref := range e.dag.Latest() {
		if len(refs) < block.MaxValidators && !unwelcome.Has(ref.Author) && !slices.Contains(refs, ref) {
			refs = append(refs, ref)
		}
	}
	return refs
}

func highestRound(refs []block.Ref) block.Round {
	var top block.Round
	for _, ref := range refs {
		top = max(top, ref.Round)
	}
	return top
}

// takeHints wants those of the blocks that a member names which fill a gap of ours.
func (r *Replica) takeHints(by block.Author, s message.Status) {
	e, ignored := r.epoch, r.epoch.scheduler.Ignored
	if s.Ask { // it names all that it has, and not only what it links
		ignored = r.unwelcome()
	}
	for _, ref := range s.Latest {
		if int(ref.Author) >= e.committee.Size() || ref.Round > e.dag.QuorumRound()+windowAhead || ignored.Has(ref.Author) {
			continue
		}
		from := r.grace(ref)
		if e.watch.Stalled() { // gossip has had its time
			from = r.now.Add(e.transit.Time() / 2)
		}
		e.scheduler.Hint(ref, by, from)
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
	r.out.Greetings = append(r.out.Greetings, r.greeting(to, ask, push))
}

// announce sends the members a status that names only some blocks.
func (r *Replica) announce(refs []block.Ref) {
	for _, id := range r.peers.Preferred() {
		if _, member := r.epoch.committee.Author(id); member {
			g := r.greeting(id, false, false)
			g.Status.Latest = refs
			r.out.Greetings = append(r.out.Greetings, g)
		}
	}
}

func (r *Replica) greeting(to peer.ID, ask, push bool) Greeting {
	e := r.epoch
	g := Greeting{To: to, Status: message.Status{Epoch: e.committee.Epoch(), Certified: e.chain.Certified().Index, Ask: ask}}
	if author, member := e.committee.Author(to); member {
		g.Status.Latest, g.Status.Yours = e.dag.Latest(), e.dag.Highest(author)
		g.Status.Missed = r.book.Verdict(r.now).Missed
		if push {
			g.Block = e.own
		}
	}
	return g
}
