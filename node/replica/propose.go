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
	if open, wake := e.gate.Open(r.now); !open {
		r.out.wakeBy(wake)
		return false
	}
	if e.catchup.Busy() {
		r.book.Waiting(r.now, block.AuthorSet{})
		return false
	}
	e.proposer.Allow(e.transit.Time())
	e.proposer.Regard(r.book.Verdict(r.now).Trust)
	plan := e.proposer.Plan(r.now, r.hasWork())
	r.book.Waiting(r.now, e.proposer.Delaying())
	round := plan.Round
	if round == 0 {
		r.out.wakeBy(plan.Wake)
		return false
	}
	if due := e.watch.BuiltAt().Add(time.Duration(e.overrun()) * r.timings.Brake); round > e.dag.QuorumRound() && r.now.Before(due) {
		r.out.wakeBy(due)
		return false
	}
	if plan.TimedOut {
		r.counters.Timeouts++
	}
	draft := block.Draft{
		Round: round, Timestamp: block.TimestampOf(r.now), Commit: e.chain.Tip().Vote(),
		Parents: e.proposer.Link(round, r.now),
	}
	r.fill(&draft)
	b, err := r.cfg.Signer.Sign(e.committee, draft)
	if err != nil {
		r.fail(fmt.Errorf("building our block of round %d: %w", round, err))
		return false
	}
	e.proposer.Signed(b.Ref)
	e.own = b.Block()
	if len(b.Txs) > 0 {
		e.inFlight = append(e.inFlight, b)
	}
	r.absorb(e.dag.Insist(b))
	r.out.Write.Sync = true
	r.out.Publish = append(r.out.Publish, b)
	e.watch.Built(round, r.now)
	r.review()
	return true
}

// fill gives a draft its votes and transactions, or else the epoch-change bit.
func (r *Replica) fill(d *block.Draft) {
	e := r.epoch
	// Once set the bit stays set, even if we have forgotten why.
	if last := e.dag.Highest(e.self); e.fast.Closing() || last != nil && last.EpochChange {
		d.EpochChange = true
		return
	}
	if !e.lost {
		d.Votes = e.fast.Votes(d.Round, e.proposer.Holds)
	}
	// A block that only fills in a missed round may be collected before it is
	// delivered, so transactions wait for one that is current.
	if d.Round >= e.dag.QuorumRound() && e.proposer.HasRoom() {
		d.Txs = e.fast.Admit(r.takeTxs(), r.now, e.lost)
	}
	e.fast.Seal(d.Round)
}

// takeTxs fills a block: first what has waited longest, then the pool.
func (r *Replica) takeTxs() []block.Tx {
	txs, bytes := r.takeCarried()
	if !r.carry.empty() {
		return txs
	}
	for _, tx := range r.epoch.fast.Ready(block.MaxTxs-len(txs), block.MaxPayloadBytes-bytes) {
		txs, bytes = append(txs, tx), bytes+tx.Size()
	}
	fresh := r.cfg.Pool.Take(block.MaxTxs-len(txs), poolShare(r.epoch.committee.Size())-bytes)
	if len(txs) == 0 {
		return fresh
	}
	return append(txs, fresh...)
}

// overrun returns by how many commits or rounds we are past the reach of one
// certificate, and each slows our rounds. That takes an honest validator who is
// away, and faulty ones who build rounds and vote for no commit; these could as
// well stop the network. At full speed nothing would be collected, the one who is
// away would never catch up, and no range could span the gap between two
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
func (r *Replica) hasWork() bool {
	e := r.epoch
	return len(e.undelivered) > 0 || e.lastWork > e.chain.Certified().Index || e.fast.Busy() ||
		!r.carry.empty() || !r.cfg.Pool.Empty()
}
