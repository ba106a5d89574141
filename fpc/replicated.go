package fpc

import (
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// writesPerTransfer is the object, its old and new owner's index, and the receipt.
	writesPerTransfer = 4
	// writesPerCommit is room for the results, spent locks and the like.
	writesPerCommit = 32
)

// replicated is the [checkpoint.Ledger]: a machine over the replicated state.
// Whatever it holds can reach a result, so it holds nothing that was seen early.
type replicated struct {
	machine     Machine
	committee   *block.Committee
	epochMillis uint64
	state       *State
}

func (r *replicated) Inspect(txs []block.Tx) { Inspect(r.machine, txs) }

func (r *replicated) Object(id block.Digest) (block.Object, bool) { return r.state.object(id) }

func (r *replicated) Reserve(transactions int) {
	r.state.unstored = slices.Grow(r.state.unstored, writesPerTransfer*transactions+writesPerCommit)
}

func (r *replicated) Execute(record *block.Record, tx block.Tx, owned []block.Object) *block.Result {
	result := r.executeInOrder(record, Call{Intent: tx.Intent, Payload: tx.Payload(), OwnedObjects: owned})
	r.state.apply(owned, result.Outputs)
	return result
}

func (r *replicated) executeInOrder(record *block.Record, call Call) *block.Result {
	for _, id := range call.Shared {
		o, ok := r.state.object(id)
		if !ok || !o.Shared {
			return failed(call, fmt.Errorf("there is no shared object %s", id))
		}
		call.SharedObjects = append(call.SharedObjects, o)
		call.Time, call.Committee = record.Timestamp, r.committee
	}
	return execute(r.machine, call)
}

func (r *replicated) Closes(record *block.Record, opened block.Timestamp) bool {
	return r.machine.Closes(r.view(record, opened))
}

// End keeps the present committee if the machine names no valid one, since the
// network could not go on otherwise.
func (r *replicated) End(record *block.Record, opened block.Timestamp) *block.EpochEnd {
	members := r.machine.NextCommittee(r.view(record, opened))
	if _, err := block.NewCommittee(r.committee.Network(), record.Epoch+1, members); err != nil {
		members = r.committee.Members()
	}
	return &block.EpochEnd{Committee: members, State: r.state.snapshot(record.Epoch)}
}

func (r *replicated) view(record *block.Record, opened block.Timestamp) EpochView {
	now := record.Timestamp // a commit's time never runs backwards
	return EpochView{Committee: r.committee, Opened: opened, Now: now, Due: uint64(now-opened) >= r.epochMillis, Object: r.state.object}
}
