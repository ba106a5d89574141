package replica

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/standing"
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

// noteArrival tells the book how a block has come. Fresh says that it is the first copy.
func (r *Replica) noteArrival(from peer.ID, b block.Verified, fetched, fresh bool) {
	e := r.epoch
	if e.proposer == nil {
		return
	}
	if since := e.scheduler.MissedAt(b.Ref); fresh && !since.IsZero() {
		r.book.HeldUp(r.now, b.Author, since)
	}
	switch {
	case fetched && fresh:
		r.book.Fetched(b.Ref, r.now.Add(r.timings.Grace+e.transit.Time()+e.transit.Of(b)))
	case !fetched && from == e.committee.ID(b.Author):
		r.book.Sent(b.Ref, fresh)
	}
}

// review follows each block of ours. It charges what the proposer and the fast
// path have noticed, and tells the members what they need to know.
func (r *Replica) review() {
	e := r.epoch
	r.book.Built(r.now)
	for a := range e.proposer.Flooding().All() {
		r.book.Charge(r.now, a, standing.Flooding)
	}
	for a := range e.fast.Wasteful().All() {
		r.book.Charge(r.now, a, standing.Wasteful)
	}
	if refs := e.proposer.Announce(); r.book.Retell(r.now) || len(refs) > 0 {
		r.announce(refs)
	}
}

// trickled returns the shunned authors that the quorum can do without.
func (r *Replica) trickled() block.AuthorSet {
	authors := r.book.Verdict(r.now).Shunned
	for a := range authors.All() {
		if r.epoch.proposer.Needs(a) {
			authors.Remove(a)
		}
	}
	return authors
}

// unwelcome returns the authors whose blocks are not worth a fetch merely because
// a member has them. In a stall, any block is.
func (r *Replica) unwelcome() block.AuthorSet {
	if r.epoch.watch.Stalled() {
		return block.AuthorSet{}
	}
	v := r.book.Verdict(r.now)
	return v.Late.Union(v.Shunned)
}

func (e *epoch) ids(authors block.AuthorSet) []peer.ID {
	var ids []peer.ID
	for a := range authors.All() {
		ids = append(ids, e.committee.ID(a))
	}
	return ids
}
