package fpc

import "github.com/mysticeti-go/mysticeti/consensus/block"

// reachRounds is how far back we trace a block's history. Overlooking a vote is
// safe: the transaction then becomes final by its checkpoint instead.
const reachRounds = 12

// reach is the recent history of one block, itself included. authors[k] is whose
// first blocks it holds from k rounds below its own.
type reach struct {
	digest  block.Digest
	authors [reachRounds]block.AuthorSet
}

// history holds the reach of the first block of each round and author.
type history map[block.Round][]*reach

// add returns a block's reach, and whether it is the first in its place.
func (h history) add(b block.Verified, members int) (*reach, bool) {
	r := &reach{digest: b.Digest}
	for _, ref := range b.Parents {
		gap, round := b.Round-ref.Round, h[ref.Round]
		if gap >= reachRounds || round == nil || round[ref.Author] == nil || round[ref.Author].digest != ref.Digest {
			continue
		}
		for k, authors := range round[ref.Author].authors[:reachRounds-gap] {
			r.authors[int(gap)+k] = r.authors[int(gap)+k].Union(authors)
		}
	}
	if h[b.Round] == nil {
		h[b.Round] = make([]*reach, members)
	}
	first := h[b.Round][b.Author] == nil
	if first {
		h[b.Round][b.Author] = r
		r.authors[0].Add(b.Author)
	}
	return r, first
}

// countCertificate counts a block for each position whose quorum of votes its
// history holds. A quorum of such certificates is final: one of them, by an
// honest author, lies in the history of every leader past the window and of
// every quorum of blocks with the epoch-change bit, so a commit delivers those
// votes before the position expires or the epoch ends.
func (e *Engine) countCertificate(b block.Verified, r *reach) {
	for _, t := range e.open {
		if !t.unsettled() || b.Round < t.ref.Round || !e.inWindow(t.ref.Round, b.Round) {
			continue
		}
		for _, s := range t.spans {
			if s.settled || !s.votes.Quorum(e.Committee) || s.certificates.Quorum(e.Committee) || !e.holdsQuorum(b.Round, r, s) {
				continue
			}
			if s.certificates.Add(e.Committee, b.Author); s.certificates.Quorum(e.Committee) {
				for _, entry := range t.entries[s.from:s.to] {
					entry.tx.finalized = true
					e.advance(entry.tx)
				}
			}
		}
	}
}

func (e *Engine) holdsQuorum(round block.Round, r *reach, s *span) bool {
	var voters block.AuthorSet
	for _, votes := range s.byRound {
		if votes.round <= round && round-votes.round < reachRounds {
			voters = voters.Union(votes.voters.Intersect(r.authors[round-votes.round]))
		}
	}
	var stake block.Stake
	for a := range voters.All() {
		stake += e.Committee.Stake(a)
	}
	return stake >= e.Committee.Quorum()
}
