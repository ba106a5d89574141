package replica

import (
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// brakePerCommit is how long a new round waits for each commit that we have
// voted for beyond the reach of one certificate.
const brakePerCommit = 20 * time.Millisecond

// propose builds our next block, if it is time.
func (r *Replica) propose() bool {
	e := r.epoch
	if e.proposer == nil || !r.gateOpen() || e.catchup.busy(e.chain.Tip().Index) {
		return false
	}
	e.proposer.Allow(r.transit.time())
	plan := e.proposer.Plan(r.now, r.hasWork())
	round := plan.Round
	if round == 0 {
		r.out.wakeBy(plan.Wake)
		r.rescueAwaited(plan)
		return false
	}
	if due := e.stall.proposed.Add(e.brake()); round > e.dag.QuorumRound() && r.now.Before(due) {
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
	r.absorb(e.dag.Insist(b), 0)
	r.out.Write.Sync = true
	r.out.Publish = append(r.out.Publish, b)
	e.stall.proposed = r.now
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
	if !e.gate.lost {
		d.Votes = e.fast.Votes(d.Round, e.proposer.Holds)
	}
	// A block that only fills in a missed round may be collected before it is
	// delivered, so transactions wait for one that is current.
	if d.Round >= e.dag.QuorumRound() {
		d.Txs = e.fast.Admit(r.takeTxs(), r.now, e.gate.lost)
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

// brake returns the least time between rounds while commits get no certificate.
// That takes an honest validator who is away, and faulty ones who build rounds
// and vote for no commit; these could as well stop the network. At full speed
// nothing would be collected, the one who is away would never catch up, and no
// range could span the gap between two certificates.
func (e *epoch) brake() time.Duration {
	own, reach := e.dag.Highest(e.self), e.chain.Certified().Index+block.MaxCertificateRecords
	if own == nil {
		return 0
	}
	voted := min(own.Commit.Index, e.chain.Tip().Index)
	return time.Duration(max(voted, reach)-reach) * brakePerCommit
}

// hasWork reports whether any transaction still needs rounds to be committed
// and certified.
func (r *Replica) hasWork() bool {
	e := r.epoch
	return len(e.undelivered) > 0 || e.lastWork > e.chain.Certified().Index || e.fast.Busy() ||
		!r.carry.empty() || !r.cfg.Pool.Empty()
}
