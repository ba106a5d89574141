package replica

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// propose builds our next block, if it is time.
func (r *Replica) propose() bool {
	e := r.epoch
	if e.proposer == nil || !r.gateOpen() || e.catchup.busy(e.chain.Tip().Index) {
		return false
	}
	plan := e.proposer.Plan(r.now, r.hasWork())
	round := plan.Round
	if round == 0 {
		r.out.wakeBy(plan.Wake)
		return false
	}
	if plan.TimedOut {
		r.counters.Timeouts++
	}
	draft := block.Draft{
		Round: round, Timestamp: block.TimestampOf(r.now), Commit: e.chain.Tip().Vote(),
		Parents: e.proposer.Link(round, r.now),
	}
	// A block that only fills in a missed round may be collected before it is
	// delivered, so transactions wait for one that is current.
	if round >= e.dag.QuorumRound() {
		draft.Txs = r.takeTxs()
	}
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

// hasWork reports whether any transaction still needs rounds to be committed
// and certified.
func (r *Replica) hasWork() bool {
	e := r.epoch
	return len(e.undelivered) > 0 || e.lastWork > e.chain.Certified().Index || !r.carry.empty() || !r.cfg.Pool.Empty()
}

// takeTxs fills a block: first what has waited longest, then the pool.
func (r *Replica) takeTxs() []block.Tx {
	txs, bytes := r.takeCarried()
	if !r.carry.empty() {
		return txs
	}
	fresh := r.cfg.Pool.Take(block.MaxTxs-len(txs), block.MaxPayloadBytes-bytes)
	if len(txs) == 0 {
		return fresh
	}
	return append(txs, fresh...)
}
