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
			e.drop(tx, err)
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
	t := e.transaction(tx)
	defer e.release(t)
	if t.waiting || t.finalized || t.done || t.proposed > 0 {
		return false, nil // it is on its way already
	}
	err := e.approve(t)
	if !errors.Is(err, ErrNoInput) || e.state.has(receiptKey(tx.Intent.ID)) {
		return err == nil, err
	}
	if e.intake.bytes+len(tx.Bytes)+waiterOverhead > maxWaitingBytes {
		return false, ErrNoVoice
	}
	t.waiting = true
	e.intake.waiting = append(e.intake.waiting, waiter{t, now.Add(inputPatience)})
	e.intake.bytes += len(tx.Bytes) + waiterOverhead
	return false, nil
}

// drop gives a transaction up, and says so unless it has been executed after all.
func (e *Engine) drop(tx block.Tx, err error) {
	if !e.state.has(receiptKey(tx.Intent.ID)) {
		e.notices = append(e.notices, Notice{Tx: tx.Intent.ID, Stage: Dropped, Err: err})
	}
}

// Ready removes transactions whose inputs have become final, up to a count and
// a sum of sizes. They must go through Admit again.
func (e *Engine) Ready(count, bytes int) []block.Tx {
	ready, n := e.intake.ready, 0
	for ; n < min(count, len(ready)) && ready[n].Size() <= bytes; n++ {
		bytes -= ready[n].Size()
	}
	if e.intake.ready = ready[n:]; n == len(ready) {
		e.intake.ready = nil
	}
	return ready[:n:n]
}

// Sweep drops the transactions that have waited too long for an input. It
// returns when the next one is due, or the zero time.
func (e *Engine) Sweep(now time.Time) time.Time {
	in := &e.intake
	for len(in.waiting) > 0 {
		w := in.waiting[0]
		if w.waiting && now.Before(w.until) {
			return w.until
		}
		if w.waiting {
			w.waiting = false
			e.drop(w.Tx, ErrNoInput)
		}
		e.release(w.transaction)
		in.bytes -= len(w.Bytes) + waiterOverhead
		in.waiting[0], in.waiting = waiter{}, in.waiting[1:]
	}
	return time.Time{}
}

// Withdraw removes all transactions that wait, so that they can be stored.
func (e *Engine) Withdraw() []block.Tx {
	txs := e.intake.ready
	for _, w := range e.intake.waiting {
		if w.waiting {
			w.waiting = false
			txs = append(txs, w.Tx)
		}
		e.release(w.transaction)
	}
	e.intake = intake{}
	return txs
}
