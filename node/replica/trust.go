package replica

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/repair"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/standing"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// proposesJunk reports whether a block holds a transaction that [fpc.Engine.Admit]
// refuses whatever the state: a forged one, or one for another epoch.
func proposesJunk(b block.Verified) bool {
	for i := range b.Txs {
		if intent := b.Txs[i].Intent; intent != nil && (intent.Err != nil || fpc.CheckEpoch(intent, b.Epoch) != nil) {
			return true
		}
	}
	return false
}

// votesBlindly reports whether an accepted block votes for one outside its history.
func votesBlindly(b block.Verified, dag *consensus.DAG) bool {
	for _, v := range b.Votes {
		if v.Target.Round > dag.Floor() && !dag.Has(v.Target) {
			return true
		}
	}
	return false
}

// trust joins the book of standings to one epoch. It reports to the book what
// authors do, and turns the book's verdict into what we fetch and pass on.
type trust struct {
	timings   *timing.Timings
	book      *standing.Book
	committee *block.Committee
	dag       *consensus.DAG
	proposer  *consensus.Proposer // nil on a follower
	scheduler *repair.Scheduler
	watch     *repair.Watch
	transit   *timing.Transit
	greeter   *greeter
}

// noteArrival tells the book how a block has come. Fresh says that it is the first copy.
func (t *trust) noteArrival(now time.Time, from peer.ID, b block.Verified, fetched, fresh bool) {
	if t.proposer == nil {
		return
	}
	if since := t.scheduler.MissedAt(b.Ref); fresh && !since.IsZero() {
		t.book.HeldUp(now, b.Author, since)
	}
	switch {
	case fetched && fresh:
		t.book.Fetched(b.Ref, now.Add(t.timings.Grace+t.transit.Time()+t.transit.Of(b)))
	case !fetched && from == t.committee.ID(b.Author):
		t.book.Sent(b.Ref, fresh)
	}
}

// trickled returns the shunned authors that the quorum can do without.
func (t *trust) trickled(now time.Time) block.AuthorSet {
	authors := t.book.Verdict(now).Shunned
	for a := range authors.All() {
		if t.proposer.Needs(a) {
			authors.Remove(a)
		}
	}
	return authors
}

// unwelcome returns the authors whose blocks are not worth a fetch merely because
// a member has them. In a stall, any block is.
func (t *trust) unwelcome(now time.Time) block.AuthorSet {
	if t.watch.Stalled() {
		return block.AuthorSet{}
	}
	v := t.book.Verdict(now)
	return v.Late.Union(v.Shunned)
}

// grace returns until when gossip may yet bring a block.
func (t *trust) grace(now time.Time, ref block.Ref) time.Time {
	if t.dag.Knows(ref) || t.book.Missing(ref.Author) {
		return now
	}
	return now.Add(t.timings.Grace + t.transit.Time())
}

// takeHints wants those of the blocks that a member names which fill a gap of ours.
func (t *trust) takeHints(now time.Time, by block.Author, s message.Status) {
	ignored := t.scheduler.Ignored
	if s.Ask { // it names all that it has, and not only what it links
		ignored = t.unwelcome(now)
	}
	for _, ref := range s.Latest {
		if int(ref.Author) >= t.committee.Size() || ref.Round > t.dag.QuorumRound()+windowAhead || ignored.Has(ref.Author) {
			continue
		}
		from := t.grace(now, ref)
		if t.watch.Stalled() { // gossip has had its time
			from = now.Add(t.transit.Time() / 2)
		}
		t.scheduler.Hint(ref, by, from)
	}
}

// outline names what a member lacks, parents first. Our latest blocks follow if
// there is room: otherwise it is too far below them to have any use for them.
func (t *trust) outline(now time.Time, theirs []block.Ref) []block.Ref {
	unwelcome := t.unwelcome(now)
	refs := t.dag.Outline(theirs, block.MaxValidators)
	for _, ref := range t.dag.Latest() {
		if len(refs) < block.MaxValidators && !unwelcome.Has(ref.Author) && !slices.Contains(refs, ref) {
			refs = append(refs, ref)
		}
	}
	return refs
}

// review follows each block of ours. It charges what the proposer and the fast
// path have noticed, and tells the members what they need to know.
func (t *trust) review(now time.Time, wasteful block.AuthorSet) {
	t.book.Built(now)
	for a := range t.proposer.Flooding().All() {
		t.book.Charge(now, a, standing.Flooding)
	}
	for a := range wasteful.All() {
		t.book.Charge(now, a, standing.Wasteful)
	}
	refs := t.proposer.Announce()
	retell := t.book.Retell(now)
	if retell || len(refs) > 0 {
		t.greeter.announce(now, refs)
	}
}
