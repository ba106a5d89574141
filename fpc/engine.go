package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Config is what an engine is made from.
type Config struct {
	Machine   Machine
	Committee *block.Committee
	// Member says whether this node is the validator Self. A follower only makes
	// checkpoints.
	Member bool
	Self   block.Author
	// Window is for how many rounds after a block the votes for it count.
	Window block.Round
	// EpochMillis is the commit time after which the epoch is due to close.
	EpochMillis uint64
	State       *State
	// TargetBytes bounds the undelivered blocks of one author whose transactions
	// the engine holds. Zero stands for the default.
	TargetBytes int
}

// Engine runs the fast path for one epoch.
type Engine struct {
	machine     Machine
	committee   *block.Committee
	member      bool
	self        block.Author
	window      block.Round
	epochMillis uint64
	state       *State

	// leader is the round of the latest committed leader. A block has expired
	// once that is past its window.
	leader  block.Round
	sweptAt block.Round
	change  change

	targets map[block.Ref]*target
	open    []*target // those whose block is here, in order of arrival
	txs     map[block.Digest]*transaction
	claims  map[claim][]*transaction
	history history
	overlay map[block.Input]earlyObject
	locks   locks
	intake  intake
	held    map[block.Input][]block.Tx // by the first input that they lack

	budget   budget
	wasteful block.AuthorSet
	spent    latelySpent

	notices []Notice
	loaded  []block.Object // for inputs to reuse
}

// Open starts an epoch, or resumes one whose latest committed leader is at the
// given round. Then Restore every stored block, and call Recovered.
func Open(cfg Config, leader block.Round) (*Engine, error) {
	e := &Engine{
		machine: cfg.Machine, committee: cfg.Committee, member: cfg.Member, self: cfg.Self,
		window: cfg.Window, epochMillis: cfg.EpochMillis, state: cfg.State,
		leader: leader, targets: map[block.Ref]*target{}, txs: map[block.Digest]*transaction{},
		claims: map[claim][]*transaction{}, history: history{}, overlay: map[block.Input]earlyObject{},
		locks: locks{held: map[block.Input]lock{}}, held: map[block.Input][]block.Tx{},
		budget: newBudget(cfg.TargetBytes, cfg.Committee.Size()),
	}
	for _, load := range []func() error{e.loadChange, e.loadLocks, e.loadHeld} {
		if err := load(); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// Accept takes each block as the DAG accepts it, parents first.
func (e *Engine) Accept(b block.Verified) {
	Inspect(e.machine, b.Txs)
	if e.matters(b.Round) && slices.ContainsFunc(b.Txs, NeedsVotes) {
		e.admitTarget(b)
	}
	e.countVotes(b)
}

// matters reports whether a block of a round can still get votes, or give any.
func (e *Engine) matters(round block.Round) bool { return !e.Ended() && !e.expired(round) }

// countVotes adds a block to the fast tally.
func (e *Engine) countVotes(b block.Verified) {
	if !e.member || !e.matters(b.Round) {
		return
	}
	// A block with no target open can hold no vote for one in its history.
	reach, first := reach(nil), false
	if len(e.open) > 0 {
		reach, first = e.history.add(b, e.committee.Size())
	}
	e.eachVote(b, func(t *target, v block.Vote) {
		e.count(t, ballot{voter: b.Author, round: b.Round, from: v.From, to: v.To, traceable: first})
	})
	if reach != nil && !b.EpochChange {
		e.countCertificate(b, reach)
	}
}

// eachVote visits a block's votes that count, its author's for its own
// transactions among them. The fast tally and the committed one both come
// through here: if they counted differently, finality would break.
func (e *Engine) eachVote(b block.Verified, visit func(*target, block.Vote)) {
	if t := e.targets[b.Ref]; t != nil && t.known() {
		visit(t, block.Vote{Target: b.Ref, To: block.MaxTxs})
	}
	for _, v := range b.Votes {
		if e.inWindow(v.Target.Round, b.Round) && !e.expired(v.Target.Round) {
			visit(e.target(v.Target), v)
		}
	}
}

// inWindow reports whether a block of a round counts for a target's round.
func (e *Engine) inWindow(target, round block.Round) bool { return round <= target+e.window }

func (e *Engine) expired(target block.Round) bool { return e.leader > target+e.window }

// Busy reports whether the fast path needs more rounds.
func (e *Engine) Busy() bool {
	return e.Closing() || len(e.intake.ready) > 0 || slices.ContainsFunc(e.open, (*target).unsettled)
}

// Notices returns the news since the last call, in order.
func (e *Engine) Notices() []Notice {
	notices := e.notices
	e.notices = nil
	for i := range notices {
		notices[i].Epoch = e.committee.Epoch()
	}
	return notices
}

// Size returns the numbers of transactions in flight and of locks held.
func (e *Engine) Size() (transactions, locks int) { return len(e.txs), len(e.locks.held) }
