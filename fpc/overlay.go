package fpc

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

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
	inCheckpoint
)

// inputs loads a transaction's owned inputs. With an error it returns those
// before the first that it lacks. The slice is good until the next call.
func (e *Engine) inputs(tx *block.Intent, need certainty) ([]block.Object, error) {
	e.loaded = slices.Grow(e.loaded[:0], len(tx.Owned))
	objects := e.loaded
	for _, in := range tx.Owned {
		o, ok := e.early(in, need)
		if !ok {
			o, ok = e.state.object(in.ID)
		}
		switch {
		case !ok || o.Version < in.Version:
			return objects, ErrNoInput
		case o.Version > in.Version:
			return objects, ErrSpent
		case o.Shared || o.Owner != tx.Sender:
			return objects, ErrNotOwner
		}
		objects = append(objects, o)
	}
	return objects, nil
}

// inputsOf is inputs for a transaction that has a quorum and is in no checkpoint.
func (e *Engine) inputsOf(t *transaction, need certainty) ([]block.Object, error) {
	if t.owned != nil {
		return t.owned, nil
	}
	return e.inputs(t.Intent, need)
}

func (e *Engine) early(in block.Input, need certainty) (block.Object, bool) {
	if need != inCheckpoint {
		if o, ok := e.overlay[in]; ok && (o.maker.final || need == inExecuted) {
			return *o.Object, true
		}
	}
	return block.Object{}, false
}

// advance takes a transaction as far as its tallies and its inputs allow, and
// then those that waited for its outputs. A mixed one waits for its checkpoint.
func (e *Engine) advance(first *transaction) {
	for queue := []*transaction{first}; len(queue) > 0; queue = queue[1:] {
		t := queue[0]
		if t.done || t.final || !t.certified || len(t.Intent.Shared) > 0 {
			continue
		}
		executed, final := e.executeEarly(t), e.finalizeEarly(t)
		if !executed && !final {
			continue
		}
		queue = append(queue, e.spenders(t.result.Outputs, t.final)...)
	}
}

func (e *Engine) executeEarly(t *transaction) bool {
	if t.result != nil {
		return false
	}
	owned, err := e.inputsOf(t, inExecuted)
	if err != nil {
		return false
	}
	t.result = execute(e.machine, Call{Intent: t.Intent, Payload: t.Payload(), OwnedObjects: owned})
	for i, o := range t.result.Outputs {
		e.overlay[o.Input] = earlyObject{&t.result.Outputs[i], t}
	}
	e.notices = append(e.notices, Notice{Tx: t.Intent.ID, Stage: Executed, Result: t.result})
	return true
}

// finalizeEarly waits for the parents to be final here too, so that the final
// state never holds an object without what it was made from.
func (e *Engine) finalizeEarly(t *transaction) bool {
	if t.result == nil || !t.finalized {
		return false
	}
	if _, err := e.inputsOf(t, inFinal); err != nil {
		return false
	}
	t.final = true
	e.notices = append(e.notices, Notice{Tx: t.Intent.ID, Stage: Final, Result: t.result})
	return true
}

// spenders returns the transactions that want to spend new objects. If those
// are final, it also lines the transactions up for our vote or proposal.
func (e *Engine) spenders(outputs []block.Object, final bool) []*transaction {
	var all []*transaction
	for _, o := range outputs {
		for _, t := range e.claims[claim{o.Input, o.Owner}] {
			if all = append(all, t); final {
				e.reconsider(t)
			}
		}
	}
	return all
}
