package replica

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// A block takes an equal share of roundBytes from the pool, or minShare if
	// that is more. A backlog then makes more rounds, and not much longer ones.
	roundBytes = 4 << 20
	minShare   = 256 << 10
)

func poolShare(members int) int {
	return min(max(roundBytes/members, minShare), block.MaxPayloadBytes)
}

// propose builds our next block, if it is time.
func (r *Replica) propose() bool {
	e := r.epoch
	if e.proposer == nil {
		return false
	}
	open, wake := e.gate.Open(r.now)
	if !open {
		r.out.wakeBy(wake)
		return false
	}
	if e.catchup.Busy() {
		r.book.Waiting(r.now, block.AuthorSet{})
		return false
	}
	e.proposer.Allow(e.transit.Time())
	e.proposer.Regard(r.book.Verdict(r.now).Trust)
	plan := e.proposer.Plan(r.now, e.hasWork(&r.carry))
	r.book.Waiting(r.now, e.proposer.Delaying())
	round := plan.Round
	if round == 0 {
		r.out.wakeBy(plan.Wake)
		return false
	}
	due := e.watch.BuiltAt().Add(time.Duration(e.overrun()) * r.timings.Brake)
	if round > e.dag.QuorumRound() && r.now.Before(due) {
		r.out.wakeBy(due)
		return false
	}
	if plan.TimedOut {
		r.counters.Timeouts++
	}
	draft := block.Draft{
		Round: round, Timestamp: r.timestamp(round), Commit: e.chain.Tip().Vote(),
		Parents: e.proposer.Link(round, r.now),
	}
	borrowed := e.fill(r.now, &draft, &r.carry, r.delivering())
	b, err := r.cfg.Signer.Sign(e.committee, draft)
	if err != nil {
		r.fail(fmt.Errorf("building our block of round %d: %w", round, err))
		return false
	}
	e.last.signed(b)
	if len(b.Txs) > 0 {
		e.work.ours = append(e.work.ours, b)
		e.work.borrowings.note(b.Ref, borrowed)
	}
	r.absorb(e.dag.Insist(b))
	// If the block left first, a crash could make us sign its round again.
	r.out.Write.Sync = true
	r.out.Publish = append(r.out.Publish, b)
	e.watch.Built(round, r.now)
	e.trust.review(r.now, e.fast.Wasteful())
	return true
}

// timestamp returns the time for our block of a round.
func (r *Replica) timestamp(round block.Round) block.Timestamp {
	wall := r.now
	if r.wall != nil {
		wall = r.wall(r.now)
	}
	return r.stamper.Stamp(round, block.TimestampOf(wall), r.epoch.chain.Tip().Timestamp, r.now)
}

// fill gives a draft its votes and transactions, or else the epoch-change bit.
// It returns how many of the transactions are borrowed.
func (e *epoch) fill(now time.Time, d *block.Draft, c *carry, delivering bool) (borrowed int) {
	e.borrowed.expire(d.Round)
	// Once set the bit stays set, even if we have forgotten why.
	if last := e.dag.Highest(e.self); e.fast.Closing() || last != nil && last.EpochChange {
		d.EpochChange = true
		return 0
	}
	// With our locks lost, any vote could be the second for an input.
	if !e.last.lost {
		d.Votes = e.fast.Votes(d.Round, e.proposer.Holds)
	}
	// A block that only fills in a missed round may be collected before it is
	// delivered, so transactions wait for one that is current. While none of ours
	// is delivered, they would only be out of the lender's reach.
	if delivering && d.Round >= e.dag.QuorumRound() && e.proposer.HasRoom() {
		lent, own := c.take(e.fast, &e.borrowed, e.committee.Size())
		d.Txs, borrowed = e.fast.Admit(own, now, e.last.lost), len(lent)
		if borrowed > 0 {
			d.Txs = append(lent, d.Txs...)
		}
	}
	e.fast.Seal(d.Round)
	return borrowed
}

// overrun returns by how many commits or rounds we are past the reach of one
// certificate. Each of them slows our rounds a little more.
//
// Certificates stop only if an honest validator is away while faulty ones build
// rounds and vote for no commit. Those could as well stop the network, so the
// brake gives them nothing new. Without it nothing would be collected, the one
// who is away would never catch up, and no range could span the gap between two
// certificates. Rounds count too, since they go on after an epoch's last commit.
func (e *epoch) overrun() uint64 {
	own, certified := e.dag.Highest(e.self), e.chain.Certified()
	if own == nil {
		return 0
	}
	commits := max(min(own.Commit.Index, e.chain.Tip().Index), certified.Index) - certified.Index
	rounds := min(own.Round, e.dag.QuorumRound()).Minus(e.chain.LeaderRound(certified))
	return max(uint64(commits), uint64(rounds), block.MaxCertificateRecords) - block.MaxCertificateRecords
}

// hasWork reports whether any transaction still needs rounds to be committed
// and certified.
func (e *epoch) hasWork(c *carry) bool {
	return e.work.pending(e.chain.Certified().Index) || e.fast.Busy() || !c.empty() || !c.pool.Empty() ||
		e.borrowed.needsRounds(e.dag.QuorumRound())
}
