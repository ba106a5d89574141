package faulty

import (
	"fmt"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// maxBehind is how many missed rounds the member fills in. Past that it jumps.
	maxBehind = 8
	// workLasts is how long after a transaction the member opens rounds itself.
	// Otherwise it follows, or it would keep an idle network at full speed.
	workLasts = 100 * time.Millisecond
	// lateMargin is how far inside the leader timeout a late block is sent.
	lateMargin = 50 * time.Millisecond
)

// propose signs and sends every block that is due.
func (m *Member) propose() error {
	e, c := m.epoch, m.conduct()
	for r := e.due(len(m.validators)); r > 0; r = e.due(len(m.validators)) {
		audience := m.validators
		if c.audience != nil {
			audience = c.audience(audience, r)
		}
		leads := c.lateEvery > 0 && e.schedule.leads(e.self, r)
		late := leads && e.led%c.lateEvery == 0
		if late && m.mayDelay(r) || slices.ContainsFunc(audience, func(v *validator) bool { return v.rounds.backedUp() }) {
			return nil
		}
		b, err := m.signer.Sign(e.committee, m.draft(r, c))
		if err != nil {
			return fmt.Errorf("sign the block of round %d: %w", r, err)
		}
		e.last = b.Ref
		m.own.add(heard{Header: b.Header, raw: b.Bytes()})
		if e.schedule != nil {
			e.schedule.grow(e.schedule.dag.Insist(b))
		}
		rpc := publication(m.names.roundTopic(b.Epoch, r), b.Bytes())
		for _, v := range audience {
			v.rounds.offer(rpc)
		}
		if leads {
			e.led++
		}
		if late || c.audience != nil || c.payloads != nil || c.votes != nil {
			m.misdeeds.Add(1)
		}
	}
	return nil
}

// due returns the round to build now, or 0. The member waits for all validators'
// blocks of the round before, until one of them has gone on.
func (e *epoch) due(validators int) block.Round {
	r := e.last.Round + 1
	if e.top > r+maxBehind || e.top > r && !e.canBuild(r) {
		r = e.top
	}
	first := len(e.at(r-1).blocks) == validators && time.Since(e.workAt) < workLasts
	if !e.canBuild(r) || e.top < r && !first {
		return 0
	}
	return r
}

func (e *epoch) canBuild(r block.Round) bool { return r == 1 || e.isQuorum(r-1, e.at(r-1).blocks) }

// isQuorum reports whether blocks of a round make a quorum, with ours if we have one.
func (e *epoch) isQuorum(r block.Round, blocks []heard) bool {
	var authors block.Tally
	if e.last.Round == r {
		authors.Add(e.committee, e.self)
	}
	for _, b := range blocks {
		authors.Add(e.committee, b.Author)
	}
	return authors.Quorum(e.committee)
}

// mayDelay reports whether a validator may still be waiting for our block of a
// round, and has time left. Its wait begins when the round has a quorum.
func (m *Member) mayDelay(r block.Round) bool {
	since := m.epoch.at(r).quorumAt
	allowed := time.Duration(m.home.Config.Consensus.LeaderTimeout) - lateMargin
	goneOn := len(m.epoch.at(r+1).blocks) == len(m.validators) || m.epoch.top > r+2
	return !goneOn && (since.IsZero() || time.Since(since) < allowed)
}

func (m *Member) draft(r block.Round, c conduct) block.Draft {
	e := m.epoch
	previous := e.at(r - 1)
	d := block.Draft{Round: r, Timestamp: block.TimestampOf(time.Now()), Commit: e.commit, EpochChange: e.closing}
	if c.abstains {
		d.Commit, previous.blocks = block.CommitVote{}, e.withoutLeaders(previous)
	}
	d.Parents = append([]block.Ref{e.last}, previous.refs()...)
	if r == 1 {
		for _, v := range m.validators {
			author, _ := e.committee.Author(v.ID)
			d.Parents = append(d.Parents, block.Ref{Author: author})
		}
	}
	if d.EpochChange {
		return d
	}
	d.Votes = wholeVotes(previous.blocks)
	if c.votes != nil {
		d.Votes = c.votes(d.Parents)
	}
	if c.payloads != nil {
		d.Txs = m.payloads[int(r)%len(m.payloads)]
	}
	return d
}

// withoutLeaders leaves out a round's leaders, the primary first, while the rest make a quorum.
func (e *epoch) withoutLeaders(l layer) []heard {
	blocks := l.blocks
	for _, leader := range e.schedule.leaders(l.round) {
		rest := slices.DeleteFunc(slices.Clone(blocks), func(b heard) bool { return b.Author == leader })
		if e.isQuorum(l.round, rest) {
			blocks = rest
		}
	}
	return blocks
}
