package checkpoint

import (
	"cmp"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// Config is what a checkpointer is made from.
type Config struct {
	Committee *block.Committee
	// Window has the round of the latest committed leader so far.
	Window rules.Window
	// Store is the state that Ledger reads and writes too.
	Store  kv.Store
	Ledger Ledger
	Hooks  Hooks
}

// Ledger is the state machine, over the objects as of the latest result.
type Ledger interface {
	// Inspect sets the intent of each signed transaction that lacks one.
	Inspect(txs []block.Tx)
	Object(id block.Digest) (block.Object, bool)
	// Reserve says how many transactions are about to run. It is only a hint.
	Reserve(transactions int)
	// Execute runs a transaction on its owned inputs, and writes its outputs.
	Execute(record *block.Record, tx block.Tx, owned []block.Object) *block.Result
	// Closes reports whether the epoch change starts with a commit.
	Closes(record *block.Record, opened block.Timestamp) bool
	// End names the next committee and digests the state, at the last commit.
	End(record *block.Record, opened block.Timestamp) *block.EpochEnd
}

// Hooks tell the fast path what the commits have done. All must be set. A hook
// must not change its arguments, nor any key that the checkpointer reads.
type Hooks struct {
	// Delivered gets each block of a commit, inspected, before anything runs.
	Delivered func(block.Verified)
	// Executed gets each result as soon as the state holds it.
	Executed func(*block.Result)
	// Settled gets the ranks from from to to-1 of a block, once they have had
	// their turn to run.
	Settled func(ref block.Ref, from, to int)
	// StillHeld gets, during [Open], each transaction that waits for an input.
	StillHeld func(block.Tx)
}

// Checkpointer executes the commits of one epoch.
type Checkpointer struct {
	committee *block.Committee
	store     kv.Store
	ledger    Ledger
	hooks     Hooks

	tally  tally
	change change
	held   map[block.Input][]block.Tx // by the first input that they lack
	loaded []block.Object             // for inputs to reuse
}

// Open starts or resumes an epoch. To resume, Restore each stored block that a
// commit has delivered, and then call Recovered.
func Open(cfg Config) (*Checkpointer, error) {
	c := &Checkpointer{
		committee: cfg.Committee, store: cfg.Store, ledger: cfg.Ledger, hooks: cfg.Hooks,
		tally: tally{committee: cfg.Committee, store: cfg.Store, window: cfg.Window, targets: map[block.Ref]*target{}},
		held:  map[block.Input][]block.Tx{},
	}
	if err := c.change.load(c.store, c.committee); err != nil {
		return nil, err
	}
	c.tally.window.Ended = c.Ended()
	if err := c.loadHeld(); err != nil {
		return nil, err
	}
	return c, nil
}

// Restore counts a delivered block again. It reports whether any of the block's
// positions still waits for votes, and has inspected the block only if so.
// Nearly all stored blocks are history, and a start checks no signature in those.
func (c *Checkpointer) Restore(b block.Verified) (waits bool) {
	if c.Ended() {
		return false
	}
	if slices.ContainsFunc(b.Txs, rules.IsSigned) {
		t := c.tally.target(b.Ref)
		waits = kv.Has(c.store, kv.UnsettledKey(b.Ref))
		t.listed, t.past = waits, !waits
	}
	if waits {
		c.ledger.Inspect(b.Txs)
	}
	c.tally.deliver(b)
	return waits
}

// Recovered ends a restart. What has a committed quorum ran before it.
func (c *Checkpointer) Recovered() { c.report(c.tally.settle()) }

// Window returns the window as of the latest commit.
func (c *Checkpointer) Window() rules.Window { return c.tally.window }

// due is a transaction that a commit makes ready to execute.
type due struct {
	ref   block.Ref
	index int
	tx    block.Tx
}

// Commit executes what a commit makes ready, and completes its record. That is
// the transactions whose votes in delivered blocks reach a quorum with it, and
// those without owned inputs that it delivers. They run in the order of their
// blocks' references, and within a block in the order of their positions.
func (c *Checkpointer) Commit(record *block.Record, blocks []block.Verified) []*block.Result {
	ready := c.deliver(blocks)
	settled := c.tally.settle()
	count := 0
	for _, s := range settled {
		count += s.to - s.from
	}
	ready = slices.Grow(ready, count)
	for _, s := range settled {
		for rank := s.from; rank < s.to; rank++ {
			ready = append(ready, due{s.ref, int(s.positions.Index(rank)), s.txs[rank]})
		}
		clear(s.txs[s.from:s.to])
	}
	slices.SortFunc(ready, func(a, b due) int { return cmp.Or(a.ref.Compare(b.ref), cmp.Compare(a.index, b.index)) })

	c.ledger.Reserve(len(ready))
	var results []*block.Result
	for _, d := range ready {
		results = c.run(record, d.tx, results)
	}
	c.report(settled)
	c.storeResults(record, results)
	c.followChange(record, blocks)
	c.tally.expire(record.Leader.Round, c.Ended())
	return results
}

// deliver counts a commit's votes, and returns its transactions that need none.
func (c *Checkpointer) deliver(blocks []block.Verified) []due {
	var ready []due
	for _, b := range blocks {
		// A block that was read from the disk again has no intents. Without them
		// this node would pass over transactions that all others execute.
		c.ledger.Inspect(b.Txs)
		c.tally.deliver(b)
		c.hooks.Delivered(b)
		for i, tx := range b.Txs {
			if tx.Intent != nil && tx.Intent.Err == nil && len(tx.Intent.Owned) == 0 {
				ready = append(ready, due{b.Ref, i, tx})
			}
		}
	}
	return ready
}

func (c *Checkpointer) report(settled []settlement) {
	for _, s := range settled {
		c.hooks.Settled(s.ref, s.from, s.to)
	}
}
