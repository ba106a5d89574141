package checkpoint

import (
	"maps"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// tally counts the votes in delivered blocks.
type tally struct {
	committee *block.Committee
	store     kv.Store
	window    rules.Window
	sweptAt   block.Round

	targets map[block.Ref]*target
	open    []*target // those that have unsettled positions, in order of delivery
}

// target is a block that votes can name. A faulty voter may name one that no
// commit has delivered, or ever will.
type target struct {
	ref       block.Ref
	positions rules.Positions[voters] // none until it is delivered
	early     []ballot                // the votes that were delivered before it
	// txs holds, by rank, only the transactions that still wait. The whole list of
	// a block can take many times its bytes, and would stay for the whole window.
	txs []block.Tx

	listed bool // the store has its UnsettledKey
	past   bool // nothing in it waits any more, so later votes for it are dropped
}

type ballot struct {
	voter    block.Author
	from, to uint16
}

type voters struct{ block.Tally }

// Clone implements [rules.Tally].
func (v voters) Clone() voters { return v }

// settlement is the ranks from from to to-1 of a target.
type settlement struct {
	*target
	from, to int
}

func (y *tally) target(ref block.Ref) *target {
	t := y.targets[ref]
	if t == nil {
		t = &target{ref: ref}
		y.targets[ref] = t
	}
	return t
}

// deliver opens a block's positions, and counts its votes.
func (y *tally) deliver(b block.Verified) {
	hasPositions := y.admit(b)
	y.window.EachVote(b, hasPositions, func(v block.Vote) {
		y.count(y.target(v.Target), ballot{b.Author, v.From, v.To})
	})
}

// admit reports whether a block has positions that votes can still settle.
func (y *tally) admit(b block.Verified) bool {
	if !y.window.Opens(b) {
		return false
	}
	t := y.target(b.Ref)
	if t.past {
		return false
	}
	t.positions = rules.NewPositions[voters](b.Txs)
	t.txs = make([]block.Tx, t.positions.Len())
	for rank := range t.txs {
		t.txs[rank] = b.Txs[t.positions.Index(rank)]
	}
	y.open = append(y.open, t)
	for _, v := range t.early {
		y.count(t, v)
	}
	t.early = nil
	return true
}

func (y *tally) count(t *target, v ballot) {
	switch {
	case t.past:
	case t.positions.Len() == 0:
		t.early = append(t.early, v)
	default:
		for _, s := range t.positions.Cover(v.from, v.to) {
			s.Tally.Add(y.committee, v.voter)
		}
	}
}

// settle returns the positions whose votes have just reached a quorum.
func (y *tally) settle() []settlement {
	var settled []settlement
	for _, t := range y.open {
		for _, s := range t.positions.Spans() {
			if !s.Settled && s.Tally.Quorum(y.committee) {
				t.positions.Settle(s.From, s.To)
				settled = append(settled, settlement{t, s.From, s.To})
			}
		}
	}
	return settled
}

// expire moves the window on after a commit, and forgets the blocks that wait no more.
func (y *tally) expire(leader block.Round, ended bool) {
	y.window.Leader, y.window.Ended = leader, ended
	y.open = slices.DeleteFunc(y.open, func(t *target) bool {
		waits := t.positions.Unsettled() > 0 && !y.window.Expired(t.ref.Round)
		y.list(t, waits)
		if !waits {
			*t = target{ref: t.ref, past: true}
		}
		return !waits
	})
	if y.window.SweepDue(y.sweptAt) {
		y.sweptAt = leader
		maps.DeleteFunc(y.targets, func(ref block.Ref, _ *target) bool { return y.window.Expired(ref.Round) })
	}
}

// list keeps a target's key in the store for as long as it waits for votes. The
// key is written with the commit that changes this, so a restart opens exactly
// the positions that a node that never stopped has open.
func (y *tally) list(t *target, waits bool) {
	switch {
	case waits && !t.listed:
		y.store.Put(kv.UnsettledKey(t.ref), kv.Present)
	case !waits && t.listed:
		y.store.Put(kv.UnsettledKey(t.ref), nil)
	}
	t.listed = waits
}
