package fpc

import "github.com/mysticeti-go/mysticeti/consensus/block"

// reachRounds is how far back we trace a block's history. Overlooking a vote is
// safe: the transaction then becomes final by its checkpoint instead.
const reachRounds = 12

// reach is the recent history of one block, itself included: for each of
// reachRounds rounds, from its own down, the set of authors whose first blocks
// it holds. A set has only as many words as the committee needs, because every
// block reads the reach of every parent.
type reach []uint64

func (r reach) at(roundsBelow block.Round) (authors block.AuthorSet) {
	words := len(r) / reachRounds
	copy(authors[:words], r[int(roundsBelow)*words:])
	return authors
}

// history holds the reach of the first block of each round and author.
type history map[block.Round]*tracedRound

type tracedRound struct {
	digests []block.Digest // by author; zero if none has come
	reaches []uint64       // by author, back to back
}

// trace returns a block's reach, and whether it is the first in its place.
func (y *tally) trace(b block.Verified) (reach, bool) {
	h, members := y.history, y.committee.Size()
	words := (members + 63) / 64
	size := words * reachRounds
	own := h[b.Round]
	if own == nil {
		own = &tracedRound{make([]block.Digest, members), make([]uint64, members*size)}
		h[b.Round] = own
	}
	r, first := own.reaches[int(b.Author)*size:][:size], own.digests[b.Author] == block.Digest{}
	if first {
		own.digests[b.Author] = b.Digest
		r[b.Author/64] = 1 << (b.Author % 64)
	} else {
		r = make(reach, size)
	}
	previous := h[b.Round-1]
	for _, ref := range b.Parents {
		gap, round := b.Round-ref.Round, previous
		if gap > 1 {
			round = h[ref.Round]
		}
		if gap >= reachRounds || round == nil || round.digests[ref.Author] != ref.Digest {
			continue
		}
		below := r[int(gap)*words:]
		for i, word := range round.reaches[int(ref.Author)*size:][:len(below)] {
			below[i] |= word
		}
	}
	return r, first
}

// countCertificate counts a block for each position whose quorum of votes its
// history holds. A quorum of such certificates is final: one of them, by an
// honest author, lies in the history of every leader past the window and of
// every quorum of blocks with the epoch-change bit, so a commit delivers those
// votes before the position expires or the epoch ends.
func (y *tally) countCertificate(t *target, by block.Ref, r reach) {
	for _, span := range t.positions.Spans() {
		s := &span.Tally
		if span.Settled || !s.votes.Quorum(y.committee) || s.certificates.Quorum(y.committee) || !y.holdsQuorum(by.Round, r, s) {
			continue
		}
		s.certificates.Add(y.committee, by.Author)
		if s.certificates.Quorum(y.committee) {
			for _, entry := range t.entries[span.From:span.To] {
				entry.tx.finalized = true
				y.overlay.advance(entry.tx)
			}
		}
	}
}

func (y *tally) holdsQuorum(round block.Round, r reach, s *support) bool {
	var voters block.AuthorSet
	for _, votes := range s.byRound {
		if votes.round <= round && round-votes.round < reachRounds {
			voters = voters.Union(votes.voters.Intersect(r.at(round - votes.round)))
		}
	}
	var stake block.Stake
	for a := range voters.All() {
		stake += y.committee.Stake(a)
	}
	return stake >= y.committee.Quorum()
}
