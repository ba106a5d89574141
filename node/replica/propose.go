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

// hasWork reports whether any transaction still needs rounds to be committed
// and certified.
func (r *Replica) hasWork() bool {
	e := r.epoch
	return len(e.undelivered) > 0 || e.lastWork > e.chain.Certified().Index || e.fast.Busy() ||
		!r.carry.empty() || !r.cfg.Pool.Empty()
}
