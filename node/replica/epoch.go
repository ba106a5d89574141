package replica

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/catchup"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/lastblock"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/repair"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/timing"
)

// epoch is the state that lasts for one committee.
type epoch struct {
	committee *block.Committee
	opening   block.Index // the previous epoch's last commit
	dag       *consensus.DAG
	sequencer *consensus.Sequencer
	chain     *consensus.Chain
	fast      *fpc.Engine

	// The fields of a member. On a follower the proposer is nil.
	proposer *consensus.Proposer
	self     block.Author
	gate     *lastblock.Gate

	work     workload
	borrowed borrowed
	last     *lastBlocks
	greeter  *greeter
	trust    *trust
	ranges   *ranges

	accepted  uint64 // how many blocks the DAG has accepted
	transit   *timing.Transit
	catchup   *catchup.Queue
	scheduler *repair.Scheduler
	watch     *repair.Watch
	window    Window
}

// startEpoch sets up the epoch that follows the record opening. After a
// restart, certified is further on than opening.
func (r *Replica) startEpoch(opening, certified *block.Record) error {
	g := r.cfg.Genesis
	committee, err := g.Committee()
	if opening.End != nil {
		committee, err = block.CommitteeAfter(g.ID(), opening)
	}
	if err != nil {
		return fmt.Errorf("the committee after commit %d: %w", opening.Index, err)
	}
	e := &epoch{
		committee: committee, opening: opening.Index, chain: consensus.NewChain(committee, certified),
		work:    workload{undelivered: map[block.Ref]struct{}{}, borrowings: r.borrowings},
		transit: timing.NewTransit(r.timings, committee), watch: repair.NewWatch(r.timings, r.cfg.Pacing.IdleInterval, r.now),
	}
	e.dag = consensus.NewDAG(committee, e.chain.LeaderRound(certified).Minus(g.Protocol.Depth))
	e.dag.Limit(r.cfg.Limits.Limits)
	e.sequencer = consensus.NewSequencer(e.dag, g.Protocol)
	if self, ok := committee.Author(r.cfg.Signer.ID()); ok {
		e.self, e.proposer = self, consensus.NewProposer(e.sequencer, self, r.cfg.Pacing)
		e.gate = lastblock.NewGate(r.timings, committee, self)
	}
	e.catchup = catchup.New(catchup.Config{
		Timings: r.timings, Epoch: committee.Epoch(), Chain: e.chain, DAG: e.dag, Peers: r.peers,
		Bytes: cmp.Or(r.cfg.Limits.DownloadBytes, downloadBytes),
	})
	e.scheduler = repair.New(repair.Config{
		Timings: r.timings, Committee: committee, DAG: e.dag, Catchup: e.catchup, Peers: r.peers, Transit: e.transit, Gap: e.lacks,
	})
	e.ranges = &ranges{state: r.state, committee: committee, queue: e.catchup, member: e.proposer != nil}
	e.last = &lastBlocks{
		state: r.state, committee: committee, dag: e.dag, proposer: e.proposer, self: e.self,
		saved: make([]block.Round, committee.Size()),
	}
	e.greeter = &greeter{committee: committee, dag: e.dag, chain: e.chain, last: e.last, book: r.book, peers: r.peers, out: &r.out}
	e.trust = &trust{
		timings: r.timings, book: r.book, committee: committee, dag: e.dag, proposer: e.proposer,
		scheduler: e.scheduler, watch: e.watch, transit: e.transit, greeter: e.greeter,
	}
	for r.epoch != nil && r.epoch.catchup.Len() > 0 { // a snapshot may have overtaken them
		r.epoch.ranges.pop()
	}
	r.peers.Reseat(committee)
	r.hearing.reseat(committee)
	r.book.Reseat(committee, e.self, e.proposer != nil)
	r.epoch, r.out.Committee = e, committee
	return nil
}

// nextEpoch leaves an epoch whose last commit has a certificate.
func (r *Replica) nextEpoch(last *block.Record) {
	r.takeNotices()
	err := r.startEpoch(last, last)
	if err == nil {
		err = r.epoch.openFastPath(r.cfg, r.state)
	}
	if err != nil {
		r.fail(err)
		return
	}
	r.dirty = true
	for _, id := range r.stallPeers() {
		r.epoch.greeter.greet(r.now, id, true, false)
	}
}

// commitFloor returns the highest round that later commits ignore.
func (e *epoch) commitFloor() block.Round {
	if e.fast.Ended() {
		return math.MaxUint64
	}
	return e.sequencer.Floor(e.chain.LeaderRound(e.chain.Tip()))
}

// track tells the rest of the epoch about a block that the DAG and the fast path have.
func (e *epoch) track(now time.Time, b block.Verified) {
	e.chain.Observe(b.Header)
	e.transit.Add(b, e.dag.QuorumRound())
	e.accepted++
	if e.proposer != nil {
		e.proposer.Heard(b.Ref, now)
	}
	if len(b.Txs) > 0 && b.Round > e.commitFloor() {
		e.work.undelivered[b.Ref] = struct{}{}
	}
}

// openFastPath starts the epoch's engine, once the chain is at its tip.
func (e *epoch) openFastPath(cfg Config, state *fpc.State) (err error) {
	e.fast, err = fpc.Open(fpc.Config{
		Machine: cfg.Machine, Committee: e.committee, Member: e.proposer != nil, Self: e.self,
		Window: cfg.Genesis.Protocol.VoteWindow, EpochMillis: cfg.Genesis.Protocol.EpochMillis, State: state,
		TargetBytes: cfg.Limits.TargetBytes,
	}, e.chain.LeaderRound(e.chain.Tip()))
	return err
}
