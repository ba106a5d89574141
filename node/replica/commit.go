package replica

import (
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// commit makes every commit that is possible now. A certificate raises the
// floor, which can release blocks and so decide more slots.
func (r *Replica) commit() {
	for moved := true; moved && r.fault == nil; {
		moved = r.decideNext() || r.adoptNext() || r.certify()
	}
}

// decideNext outputs one slot by the decision rule.
func (r *Replica) decideNext() bool {
	d, ok := r.epoch.sequencer.Next()
	// After the epoch's last commit we go on, so that slow validators can finish
	// and it gets its certificate. But those slots yield nothing.
	if !ok || r.epoch.fast.Ended() {
		return ok
	}
	r.counters.count(d)
	if d.Status == consensus.Commit {
		r.deliver(d.Block)
	}
	return true
}

// deliver makes the commit of a leader, however we learnt that it is committed.
func (r *Replica) deliver(leader block.Ref) {
	e := r.epoch
	previous := e.chain.LeaderRound(e.chain.Tip())
	dropped := e.dag.Dropped(leader, e.sequencer.Floor(previous))
	r.counters.Reloaded += uint64(len(dropped))
	if err := r.shelf.reload(e.dag, e.committee, dropped); err != nil {
		r.fail(err)
		return
	}
	ordered := e.sequencer.Order(leader, previous)
	draft, refs := e.chain.Draft(ordered)
	checkpoint := e.fast.Checkpoint(&draft, ordered.Blocks)
	record := draft.Seal()
	e.chain.Append(record)

	delivery := &block.Delivery{Record: record, Blocks: make([]*block.Block, len(refs)), Results: checkpoint.Results}
	for i, b := range ordered.Blocks {
		delivery.Blocks[i] = b.Block()
		if e.proposer != nil && b.Author == e.self {
			e.watch.Delivered()
			r.hearing.proven = true
		}
	}
	e.work.committed(delivery)
	r.hearing.committed(r.now, e.committee, delivery)
	r.lender.committed(r.now, e, delivery)
	r.proposeAgain(checkpoint.Again)
	e.work.retire(e.commitFloor(), r.proposeAgain)
	r.out.Write.Commits = append(r.out.Write.Commits, block.Commit{Record: record, Blocks: refs})
	r.out.Deliver = append(r.out.Deliver, delivery)
	r.dirty = true
}

// certify gathers the commit votes in the DAG into a certificate.
func (r *Replica) certify() bool {
	cert, err := r.epoch.chain.Certify()
	if err != nil {
		r.fail(err)
	}
	if cert != nil {
		r.certified(cert)
	}
	return cert != nil
}

// certified follows up on a rise of the certified index. The certificate is
// nil for a commit that one further along the chain proves.
func (r *Replica) certified(cert *block.Certificate) {
	e := r.epoch
	r.dirty = true
	if cert != nil {
		r.out.Write.Certificates = append(r.out.Write.Certificates, cert)
	}
	if last := e.chain.Certified(); last.End != nil {
		r.nextEpoch(last)
		return
	}
	r.absorb(e.dag.Collect(e.sequencer.Floor(e.chain.LeaderRound(e.chain.Certified()))))
	e.last.saveSeen()
}

// adoptNext makes the next of the certified commits that peers have sent, once
// its blocks are here. It runs the same linearizer, and checks the result.
func (r *Replica) adoptNext() bool {
	e := r.epoch
	next, ok := e.catchup.Front()
	if !ok {
		return false
	}
	if next.Index > e.chain.Tip().Index {
		blocks, complete := e.catchup.Blocks(next.Commit)
		if !complete {
			return false
		}
		for _, b := range blocks {
			r.absorb(e.dag.Insist(b))
		}
		if !e.dag.Has(next.Leader) || e.fast.Ended() {
			r.fail(fmt.Errorf("%w: certified commit %d cannot follow its own", consensus.ErrDiverged, next.Index))
			return false
		}
		if _, err := e.sequencer.Adopt(next.Leader); err != nil {
			r.fail(fmt.Errorf("%w: certified commit %d: %w", consensus.ErrDiverged, next.Index, err))
			return false
		}
		r.counters.Adopted++
		r.deliver(next.Leader)
	}
	if r.fault != nil {
		return false
	}
	e.ranges.pop()
	before := e.chain.Certified().Index
	if err := e.chain.Confirm(next.Record); err != nil {
		r.fail(err)
		return false
	}
	if next.Index > before {
		r.certified(next.Certificate)
	}
	return true
}
