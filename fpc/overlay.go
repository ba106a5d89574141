package fpc

import (
	"bytes"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// overlay executes transactions ahead of their checkpoints. Its objects lie over
// the replicated state, which it reads and never writes.
type overlay struct {
	machine Machine
	state   *State
	txs     *transactions
	intake  *intake
	news    *news

	objects map[block.Input]earlyObject
	loaded  []block.Object // for inputs to reuse
}

// earlyObject is an output of an executed transaction that no checkpoint holds yet.
type earlyObject struct {
	*block.Object
	maker *transaction
}

// certainty is how firmly an input must exist.
type certainty uint8

const (
	inExecuted certainty = iota
	inFinal
)

// inputs loads a transaction's owned inputs: from the overlay if they are certain
// enough, or else from the replicated state. The slice is good until the next call.
func (v *overlay) inputs(tx *block.Intent, need certainty) (_ []block.Object, err error) {
	v.loaded, err = rules.AppendInputs(v.loaded[:0], tx, func(in block.Input) (block.Object, bool) {
		if o, ok := v.objects[in]; ok && (o.maker.final || need == inExecuted) {
			return *o.Object, true
		}
		return v.state.object(in.ID)
	})
	return v.loaded, err
}

// inputsOf is inputs for a transaction that has a quorum and is in no checkpoint.
func (v *overlay) inputsOf(t *transaction, need certainty) ([]block.Object, error) {
	if t.owned != nil {
		return t.owned, nil
	}
	return v.inputs(t.Intent, need)
}

// advance takes a transaction as far as its tallies and its inputs allow, and
// then those that waited for its outputs. A mixed one waits for its checkpoint.
func (v *overlay) advance(first *transaction) {
	for queue := []*transaction{first}; len(queue) > 0; queue = queue[1:] {
		t := queue[0]
		if t.done || t.final || !t.certified || len(t.Intent.Shared) > 0 {
			continue
		}
		executed := v.executeEarly(t)
		final := v.finalizeEarly(t)
		if !executed && !final {
			continue
		}
		queue = append(queue, v.spenders(t.result.Outputs, t.final)...)
	}
}

func (v *overlay) executeEarly(t *transaction) bool {
	if t.result != nil {
		return false
	}
	owned, err := v.inputsOf(t, inExecuted)
	if err != nil {
		return false
	}
	t.result = execute(v.machine, Call{Intent: t.Intent, Payload: t.Payload(), OwnedObjects: owned})
	for i, o := range t.result.Outputs {
		v.objects[o.Input] = earlyObject{&t.result.Outputs[i], t}
	}
	v.news.add(Notice{Tx: t.Intent.ID, Stage: Executed, Result: t.result})
	return true
}

// finalizeEarly waits for the parents to be final here too, so that the final
// state never holds an object without what it was made from.
func (v *overlay) finalizeEarly(t *transaction) bool {
	if t.result == nil || !t.finalized {
		return false
	}
	if _, err := v.inputsOf(t, inFinal); err != nil {
		return false
	}
	t.final = true
	v.news.add(Notice{Tx: t.Intent.ID, Stage: Final, Result: t.result})
	return true
}

// spenders returns the transactions that want to spend new objects. If those
// are final, it also lines the transactions up for our vote or proposal.
func (v *overlay) spenders(outputs []block.Object, final bool) []*transaction {
	var all []*transaction
	for _, o := range outputs {
		for _, t := range v.txs.claims[claim{o.Input, o.Owner}] {
			all = append(all, t)
			if final {
				t.lineUp()
				v.intake.wake(t)
			}
		}
	}
	return all
}

// leave takes a result that the replicated state now holds. Its outputs are
// final, so those that spend them can move on.
func (v *overlay) leave(result *block.Result) {
	for _, o := range result.Outputs {
		delete(v.objects, o.Input)
	}
	if t := v.txs.byID[result.Tx]; t != nil {
		t.done = true
		v.txs.release(t)
	}
	for _, t := range v.spenders(result.Outputs, true) {
		v.advance(t)
	}
}

// revert reports, at the epoch's end, what was executed and is in no checkpoint.
func (v *overlay) revert() {
	var ids []block.Digest
	for id, t := range v.txs.byID {
		if t.result != nil && !t.done {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b block.Digest) int { return bytes.Compare(a[:], b[:]) })
	for _, id := range ids {
		v.news.add(Notice{Tx: id, Stage: Reverted})
	}
}
