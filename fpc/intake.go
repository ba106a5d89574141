package fpc

import (
	"errors"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A client's transaction may come before its parent is final here. It waits
// this long, and those that wait take at most this much memory.
const (
	inputPatience   = 10 * time.Second
	maxWaitingBytes = 16 << 20
	waiterOverhead  = 512
)

// intake holds our clients' transactions that are not in a block of ours yet.
type intake struct {
	waiting []waiter // oldest first; one that has stopped waiting stays until it is first
	bytes   int
	ready   []block.Tx // their inputs have come
}

type waiter struct {
	*transaction
	until time.Time
}

// Admit returns those of txs that our next block can hold. Proposing is voting,
// so it takes their locks. The rest wait for an input, or are dropped with a
// notice. Mute is set if we must not vote, because our locks are lost.
func (e *Engine) Admit(txs []block.Tx, now time.Time, mute bool) []block.Tx {
	Inspect(e.machine, txs)
	var included map[block.Digest]bool
	return slices.DeleteFunc(txs, func(tx block.Tx) bool {
		if tx.Intent == nil {
			return false
		}
		if tx.Intent.Err != nil || included[tx.Intent.ID] {
			return true
		}
		ok, err := e.admit(tx, now, mute)
		if err != nil {
			e.news.drop(tx, err)
		}
		if included == nil {
			included = map[block.Digest]bool{}
		}
		included[tx.Intent.ID] = ok
		return !ok
	})
}

func (e *Engine) admit(tx block.Tx, now time.Time, mute bool) (bool, error) {
	if !NeedsVotes(tx) {
		err := CheckEpoch(tx.Intent, e.committee.Epoch())
		return err == nil, err
	}
	if mute {
		return false, ErrNoVoice
	}
	t := e.txs.get(tx)
	defer e.txs.release(t)
	if t.waiting || t.finalized || t.done || t.proposed > 0 {
		return false, nil // it is on its way already
	}
	err := e.voter.approve(t)
	if !errors.Is(err, ErrNoInput) || e.state.executed(tx.Intent.ID) {
		return err == nil, err
	}
	return false, e.intake.wait(t, now)
}

// wait keeps a transaction until an input of it is final, if there is room.
func (in *intake) wait(t *transaction, now time.Time) error {
	size := len(t.Bytes) + waiterOverhead
	if in.bytes+size > maxWaitingBytes {
		return ErrNoVoice
	}
	t.waiting = true
	in.waiting = append(in.waiting, waiter{t, now.Add(inputPatience)})
	in.bytes += size
	return nil
}

// wake ends a transaction's wait, if it has one.
func (in *intake) wake(t *transaction) {
	if t.waiting {
		t.waiting = false
		in.ready = append(in.ready, t.Tx)
	}
}

// Ready removes transactions whose inputs have become final, up to a count and
// a sum of sizes. They must go through Admit again.
func (e *Engine) Ready(count, bytes int) []block.Tx {
	ready, n := e.intake.ready, 0
	for ; n < min(count, len(ready)) && ready[n].Size() <= bytes; n++ {
		bytes -= ready[n].Size()
	}
	e.intake.ready = ready[n:]
	if n == len(ready) {
		e.intake.ready = nil
	}
	return ready[:n:n]
}

// Sweep drops the transactions that have waited too long for an input. It
// returns when the next one is due, or the zero time.
func (e *Engine) Sweep(now time.Time) time.Time {
	in := e.intake
	for len(in.waiting) > 0 {
		w := in.waiting[0]
		if w.waiting && now.Before(w.until) {
			return w.until
		}
		if w.waiting {
			w.waiting = false
			e.news.drop(w.Tx, ErrNoInput)
		}
		e.txs.release(w.transaction)
		in.bytes -= len(w.Bytes) + waiterOverhead
		in.waiting[0], in.waiting = waiter{}, in.waiting[1:]
	}
	return time.Time{}
}

// Withdraw removes all transactions that wait, so that they can be stored.
func (e *Engine) Withdraw() []block.Tx {
	in := e.intake
	txs := in.ready
	for _, w := range in.waiting {
		if w.waiting {
			w.waiting = false
			txs = append(txs, w.Tx)
		}
		e.txs.release(w.transaction)
	}
	*in = intake{}
	return txs
}
