package replica

import (
	"math"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// openFastPath starts the epoch's engine, once the chain is at its tip.
func (r *Replica) openFastPath() (err error) {
	e := r.epoch
	e.fast, err = fpc.Open(fpc.Config{
		Machine: r.cfg.Machine, Committee: e.committee, Member: e.proposer != nil, Self: e.self,
		Window: r.cfg.Genesis.Protocol.VoteWindow, EpochMillis: r.cfg.Genesis.Protocol.EpochMillis, State: r.state,
	}, e.chain.LeaderRound(e.chain.Tip()))
	return err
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

// retire forgets the blocks that no commit will deliver: those at or below the
// floor, and after the epoch's last commit all. The transactions in ours are
// proposed again, except those that need votes, which the fast path sees to.
func (r *Replica) retire() {
	e := r.epoch
	floor := e.commitFloor()
	e.inFlight = slices.DeleteFunc(e.inFlight, func(b block.Verified) bool {
		_, undelivered := e.undelivered[b.Ref]
		if undelivered && b.Round <= floor {
			r.proposeAgain(slices.DeleteFunc(slices.Clone(b.Txs), fpc.NeedsVotes))
		}
		return !undelivered || b.Round <= floor
	})
	for ref := range e.undelivered {
		if ref.Round <= floor {
			delete(e.undelivered, ref)
		}
	}
}

func (r *Replica) proposeAgain(txs []block.Tx) {
	r.counters.Reproposed += uint64(len(txs))
	r.park(txs)
}

// commitFloor returns the highest round that later commits ignore.
func (e *epoch) commitFloor() block.Round {
	if e.fast.Ended() {
		return math.MaxUint64
	}
	return e.sequencer.Floor(e.chain.LeaderRound(e.chain.Tip()))
}

// nextEpoch leaves an epoch whose last commit has a certificate.
func (r *Replica) nextEpoch(last *block.Record) {
	r.takeNotices()
	err := r.startEpoch(last, last)
	if err == nil {
		err = r.openFastPath()
	}
	if err != nil {
		r.fail(err)
		return
	}
	r.dirty = true
	for _, id := range r.stallPeers() {
		r.greet(id, true, false)
	}
}
