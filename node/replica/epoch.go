package replica

import (
	"fmt"
	"math"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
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
	gate     gate
	own      *block.Block     // our latest block, if we have its body
	inFlight []block.Verified // our blocks with transactions, until delivered or collected

	undelivered map[block.Ref]struct{} // everyone's blocks with transactions, likewise
	lastWork    block.Index            // the latest commit that delivered any
	seenSaved   []block.Round          // by author: the round stored under prefixSeen

	fetcher  fetcher
	rescue   rescue
	catchup  catchup
	download download
	stall    stall
	window   Window
}

// startEpoch sets up the epoch that follows the record opening. After a
// restart, certified is further on than opening.
func (r *Replica) startEpoch(opening, certified *block.Record) error {
	g := r.cfg.Genesis
	committee, err := g.Committee()
	if opening.End != nil {
		committee, err = block.NewCommittee(g.ID(), opening.Epoch+1, opening.End.Committee)
	}
	if err != nil {
		return fmt.Errorf("the committee after commit %d: %w", opening.Index, err)
	}
	e := &epoch{
		committee: committee, opening: opening.Index, chain: consensus.NewChain(committee, certified),
		undelivered: map[block.Ref]struct{}{}, seenSaved: make([]block.Round, committee.Size()),
		fetcher: newFetcher(), download: newDownload(), stall: stall{since: r.now},
	}
	e.dag = consensus.NewDAG(committee, e.chain.LeaderRound(certified).Minus(g.Protocol.Depth))
	e.dag.Limit(r.cfg.Limits.Limits)
	e.sequencer = consensus.NewSequencer(e.dag, g.Protocol)
	if self, ok := committee.Author(r.cfg.Signer.ID()); ok {
		e.self, e.proposer = self, consensus.NewProposer(e.sequencer, self, r.cfg.Pacing)
	}
	if r.epoch != nil {
		r.dropRanges()
		r.peers.reseat(committee)
		e.download.average, r.transit.round = r.epoch.download.average, 0
	}
	r.epoch, r.out.Committee = e, committee
	return nil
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

// commitFloor returns the highest round that later commits ignore.
func (e *epoch) commitFloor() block.Round {
	if e.fast.Ended() {
		return math.MaxUint64
	}
	return e.sequencer.Floor(e.chain.LeaderRound(e.chain.Tip()))
}

// openFastPath starts the epoch's engine, once the chain is at its tip.
func (r *Replica) openFastPath() (err error) {
	e := r.epoch
	e.fast, err = fpc.Open(fpc.Config{
		Machine: r.cfg.Machine, Committee: e.committee, Member: e.proposer != nil, Self: e.self,
		Window: r.cfg.Genesis.Protocol.VoteWindow, EpochMillis: r.cfg.Genesis.Protocol.EpochMillis, State: r.state,
	}, e.chain.LeaderRound(e.chain.Tip()))
	return err
}
