package consensus

import (
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Pacing is a validator's own choice of how long to wait. It affects speed,
// never the commit sequence.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Pacing struct {
	// LeaderTimeout bounds the wait for leaders and their votes, in each round.
	LeaderTimeout time.Duration
	// IdleInterval is the time between blocks while there is no work.
	IdleInterval time.Duration
	// MinInterval is the time between blocks at full speed.
	MinInterval time.Duration
}

// Proposer decides when a validator builds its next block, and on which parents.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Proposer struct {
	dag       *DAG
	sequencer *Sequencer
	committer *Committer
	self      block.Author
	pacing    Pacing
	presence  presence

	last       block.Ref // our latest block; at first our genesis block
	proposedAt time.Time
	waitingFor block.Round // the round that we wait to build
	waitingAt  time.Time
	askingAt   time.Time // when we began to ask for what holds up the awaited, or zero
	transit    time.Duration
	delaying   block.AuthorSet

	ancestors *ancestors
}

// NewProposer returns the proposer of one member.
//
// Deprecated: This is internal to a node. Embed package node instead.
func NewProposer(s *Sequencer, self block.Author, pacing Pacing) *Proposer {
	members := s.dag.committee.Size()
	// A late block is linked within three announcements, which must leave it most
	// of its vote window and of the collection depth.
	every := min(max(min(s.window, s.depth)/8, 1), maxAnnounceEvery)
	return &Proposer{
		dag: s.dag, sequencer: s, committer: s.committer, self: self, pacing: pacing,
		last: block.Ref{Author: self}, presence: presence{timeout: pacing.LeaderTimeout},
		ancestors: &ancestors{
			dag: s.dag, every: every, verdicts: 1, costs: make([]cost, members), needed: make([]block.Round, members),
		},
	}
}

// Last returns our latest block. Its round is 0 before the first.
func (p *Proposer) Last() block.Ref { return p.last }

// Signed notes a block that bears our signature, wherever it came from. We
// never again sign at or below its round.
func (p *Proposer) Signed(ref block.Ref) {
	if ref.Round > p.last.Round {
		p.last = ref
	}
}

// Heard notes a block that the DAG has just accepted.
func (p *Proposer) Heard(ref block.Ref, now time.Time) {
	p.presence.heard(ref, p.dag.graph.quorum, now)
	if v := p.dag.graph.get(ref); v != nil {
		vouch(p.dag.committee, v)
	}
}

// Expect says whether an author is worth waiting for, as when it disconnects.
func (p *Proposer) Expect(a block.Author, expected bool) { p.presence.set(a, expected) }

// Allow says how long blocks may rightly be on their way, under the present load.
func (p *Proposer) Allow(transit time.Duration) { p.transit = transit }

// Plan is what to do next.
//
// Deprecated: This is internal to a node. Embed package node instead.
type Plan struct {
	// Round is the round to build now, or 0.
	Round block.Round
	// TimedOut is set if that is because the leader timeout has run out.
	TimedOut bool
	// Wake is when to ask again. It is zero if only another block can help.
	Wake time.Time
	// Held names the awaited authors whose block of round HeldAt is here, and
	// has been suspended for too long. They are [DAG.Holders] of what it lacks.
	Held   block.AuthorSet
	HeldAt block.Round
}

// Plan says whether to build a block now. Work is whether anything in the pool
// or the DAG needs more rounds.
func (p *Proposer) Plan(now time.Time, work bool) Plan {
	r := p.nextRound()
	p.delaying = block.AuthorSet{}
	if r > p.dag.graph.quorum+1 || p.last.Round > p.dag.graph.floor && !p.dag.Has(p.last) {
		return Plan{}
	}
	if p.waitingFor != r {
		p.waitingFor, p.waitingAt, p.askingAt = r, now, time.Time{}
	}
	if due := p.proposedAt.Add(p.interval(r, work)); now.Before(due) {
		return Plan{Wake: due}
	}
	p.aim(r)
	stake := p.linkableStake(r - 1)
	due := p.waitingAt.Add(time.Duration(p.ancestors.backlog.excess) * p.pacing.LeaderTimeout / 4)
	if stake < p.dag.committee.Quorum() && now.Before(due) {
		return Plan{Wake: due} // the quorum may need a heavy author, which must not grow at full speed
	}
	awaited := p.awaited(r).Union(p.completing(r-1, stake))
	p.delaying = awaited
	if awaited == (block.AuthorSet{}) {
		return Plan{Round: r}
	}
	if deadline := p.waitingAt.Add(p.pacing.LeaderTimeout); now.Before(deadline) {
		return Plan{Wake: deadline}
	}
	if plan := p.secondChance(r, awaited, now); !plan.Wake.IsZero() {
		return plan
	}
	for a := range awaited.All() {
		p.presence.set(a, false)
	}
	return Plan{Round: r, TimedOut: true}
}

// Delaying returns the authors for whose sake the last [Proposer.Plan] held our
// block back, although the round before has a quorum.
func (p *Proposer) Delaying() block.AuthorSet { return p.delaying }

// secondChance waits one more timeout for blocks that are here but suspended. A
// faulty member can show a block to a leader alone, and delay the ordinary fetch
// of it. Without this it could have every honest leader skipped in turn.
func (p *Proposer) secondChance(r block.Round, awaited block.AuthorSet, now time.Time) Plan {
	var held block.AuthorSet
	for a := range awaited.All() {
		if p.dag.suspended.at(r-1, a) != nil {
			held.Add(a)
		}
	}
	if held == (block.AuthorSet{}) {
		return Plan{}
	}
	if p.askingAt.IsZero() {
		if due := p.waitingAt.Add(p.pacing.LeaderTimeout + p.transit); now.Before(due) {
			return Plan{Wake: due}
		}
		p.askingAt = now
	}
	if deadline := p.askingAt.Add(p.pacing.LeaderTimeout); now.Before(deadline) {
		return Plan{Wake: deadline, Held: held, HeldAt: r - 1}
	}
	return Plan{}
}

// nextRound passes over a round only when no slot needs our block in it.
// Jumping freely would let faulty validators leave every slot a vote short.
func (p *Proposer) nextRound() block.Round {
	r := p.last.Round + 1
	if p.dag.graph.floor > 0 {
		r = max(r, p.dag.graph.floor+2) // the first round whose parents we still hold
	}
	cursor := p.committer.cursor.Round
	for r <= p.dag.graph.quorum && r+1 < cursor+p.committer.length {
		// The others would wait out the timeout for a leader that jumped.
		if r == p.dag.graph.quorum && slices.Contains(p.committer.schedule.Leaders(r), p.self) {
			break
		}
		r++
	}
	return r
}

// interval returns the least time between our last block and that of round r.
func (p *Proposer) interval(r block.Round, work bool) time.Duration {
	l := p.dag.graph.layer(r)
	switch {
	case l != nil && l.authors.Stake() > p.dag.committee.Faulty():
		return 0 // an honest validator has paid for the round already
	case l != nil || work:
		return p.pacing.MinInterval
	}
	return p.pacing.IdleInterval
}

// awaited returns whose blocks of round r-1 are worth waiting for: its
// leaders', then the votes that would make ours a certificate for a primary.
func (p *Proposer) awaited(r block.Round) block.AuthorSet {
	var awaited block.AuthorSet
	cursor := p.committer.cursor
	if r-1 < cursor.Round {
		return awaited
	}
	for _, w := range p.committer.waves(r - 1) {
		if p.coming(w.Leader, r-1) && p.ancestors.awaitable(w.Leader) {
			awaited.Add(w.Leader)
		}
	}
	certified := (r + 1).Minus(p.committer.length)
	if awaited != (block.AuthorSet{}) || certified < cursor.Round || certified == cursor.Round && cursor.Index > 0 {
		return awaited
	}
	return p.awaitedVoters(p.committer.waves(certified)[0])
}

// awaitedVoters counts only the blocks that we would link.
func (p *Proposer) awaitedVoters(w *wave) block.AuthorSet {
	c, round := p.dag.committee, w.votingRound()
	w.read(p.dag.graph)
	var best block.Stake
	for _, candidate := range w.candidates {
		var stake block.Stake
		for _, v := range p.dag.graph.layer(round).first {
			if v != nil && w.votes()[v.place] == candidate.vertex && p.linkable(v) {
				stake += c.Stake(v.Author)
			}
		}
		best = max(best, stake)
	}
	return p.completing(round, best)
}

// completing returns the awaitable authors whose blocks of round r are still to
// come. It returns none if stake is a quorum without them, or not even with them.
func (p *Proposer) completing(r block.Round, stake block.Stake) block.AuthorSet {
	c := p.dag.committee
	var authors block.AuthorSet
	if stake >= c.Quorum() {
		return authors
	}
	for a := range block.Author(c.Size()) {
		if p.coming(a, r) && p.ancestors.awaitable(a) {
			authors.Add(a)
			stake += c.Stake(a)
		}
	}
	if stake < c.Quorum() {
		return block.AuthorSet{}
	}
	return authors
}

// coming reports whether an author's block of round r is still to be expected.
func (p *Proposer) coming(a block.Author, r block.Round) bool {
	latest := p.dag.graph.latest[a]
	return a != p.self && p.presence.expected.Has(a) && (latest == nil || latest.Round < r)
}
