package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/checkpoint"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// Config is what an engine is made from.
//
// Deprecated: This is internal to a node. Embed package node instead.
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
//
// Deprecated: This is internal to a node. Embed package node instead.
type Engine struct {
	machine   Machine
	committee *block.Committee
	member    bool
	state     *State

	// The checkpointer knows nothing of the other parts, which hold what this
	// node has seen ahead of the commits.
	checkpointer *checkpoint.Checkpointer

	txs     *transactions
	targets *targets
	tally   *tally
	overlay *overlay
	voter   *voter
	locks   *locks
	intake  *intake
	waste   waste
	news    *news
}

// Open starts an epoch, or resumes one whose latest committed leader is at the
// given round. Then Restore every stored block, and call Recovered.
//
// Deprecated: This is internal to a node. Embed package node instead.
func Open(cfg Config, leader block.Round) (*Engine, error) {
	e := &Engine{
		machine: cfg.Machine, committee: cfg.Committee, member: cfg.Member, state: cfg.State,
		txs:    newTransactions(cfg.Committee.Epoch()),
		locks:  &locks{state: cfg.State, held: map[block.Input]lock{}},
		news:   &news{state: cfg.State},
		intake: &intake{},
	}
	e.overlay = &overlay{machine: cfg.Machine, state: cfg.State, txs: e.txs, intake: e.intake, news: e.news, objects: map[block.Input]earlyObject{}}
	e.tally = &tally{committee: cfg.Committee, overlay: e.overlay, history: history{}}
	e.voter = &voter{committee: cfg.Committee, txs: e.txs, overlay: e.overlay, locks: e.locks, spent: &e.waste.spent}
	e.targets = &targets{
		member: cfg.Member, self: cfg.Self, txs: e.txs, tally: e.tally, byRef: map[block.Ref]*target{},
		budget: newBudget(cfg.TargetBytes, cfg.Committee.Size()),
	}
	var err error
	e.checkpointer, err = checkpoint.Open(checkpoint.Config{
		Committee: cfg.Committee,
		Window:    rules.Window{Length: cfg.Window, Leader: leader},
		Store:     cfg.State,
		Ledger:    &replicated{cfg.Machine, cfg.Committee, cfg.EpochMillis, cfg.State},
		Hooks:     checkpoint.Hooks{Delivered: e.delivered, Executed: e.executed, Settled: e.targets.settle, StillHeld: e.stillHeld},
	})
	if err != nil {
		return nil, err
	}
	if err := e.locks.load(); err != nil {
		return nil, err
	}
	return e, nil
}

// Accept takes each block as the DAG accepts it, parents first.
func (e *Engine) Accept(b block.Verified) {
	Inspect(e.machine, b.Txs)
	if e.checkpointer.Window().Opens(b) {
		e.targets.admit(b)
	}
	e.countVotes(b)
}

// Restore is Accept for a block that was stored before the engine was opened.
// Delivered says whether a commit holds it.
func (e *Engine) Restore(b block.Verified, delivered bool) {
	if !delivered {
		e.Accept(b)
		return
	}
	waits := e.checkpointer.Restore(b)
	if waits {
		e.Accept(b)
		e.delivered(b)
		return
	}
	// Its positions have all settled or expired. Only its votes still count.
	if slices.ContainsFunc(b.Txs, rules.IsSigned) {
		e.targets.get(b.Ref).past = true
	}
	e.countVotes(b)
}

// Recovered ends a restart.
func (e *Engine) Recovered() { e.checkpointer.Recovered() }

// countVotes adds a block to the fast tally. A follower has none.
func (e *Engine) countVotes(b block.Verified) {
	if window := e.checkpointer.Window(); e.member && !window.Expired(b.Round) {
		e.targets.countVotes(b, window)
	}
}

// Votes returns the votes for our block of a round, and takes their locks.
// Holds says which blocks are in that block's history: we name no others, so a
// block with an honest vote is delivered no later than the vote.
func (e *Engine) Votes(round block.Round, holds func(block.Ref) bool) []block.Vote {
	window := e.checkpointer.Window()
	return e.voter.votes(e.targets.open, func(ref block.Ref) bool {
		return ref.Round < round && window.Covers(ref.Round, round) && holds(ref)
	})
}

// Seal stores the locks behind our block of a round. Call it after Votes and
// Admit, in the step that stores the block.
func (e *Engine) Seal(round block.Round) { e.locks.seal(round) }

// Closing reports whether the epoch change has started. From then on our blocks
// carry the epoch-change bit, and no transactions or votes.
func (e *Engine) Closing() bool { return e.checkpointer.Closing() }

// Ended reports whether the epoch's last commit has been made.
func (e *Engine) Ended() bool { return e.checkpointer.Ended() }

// Busy reports whether the fast path needs more rounds.
func (e *Engine) Busy() bool {
	return e.Closing() || len(e.intake.ready) > 0 || slices.ContainsFunc(e.targets.open, (*target).unsettled)
}

// Notices returns the news since the last call, in order.
func (e *Engine) Notices() []Notice {
	notices := e.news.notices
	e.news.notices = nil
	for i := range notices {
		notices[i].Epoch = e.committee.Epoch()
	}
	return notices
}

// Size returns the numbers of transactions in flight and of locks held.
func (e *Engine) Size() (transactions, locks int) { return len(e.txs.byID), len(e.locks.held) }
