package fpc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Checkpoint is what one commit executed.
type Checkpoint struct {
	Results []*block.Result
	// Again lists the transactions that we must propose again, because their
	// positions expired or the epoch ended.
	Again []block.Tx
}

const (
	// writesPerTransfer is the object, its old and new owner's index, and the receipt.
	writesPerTransfer = 4
	// writesPerCommit is room for the results, spent locks and the like.
	writesPerCommit = 32
)

// The fixed parts of the encodings, for sizing buffers.
const (
	inputBytes  = 32 + 8
	objectBytes = inputBytes + 1 + 32 + 4
	resultBytes = 32 + 3*4
)

// due is a transaction that a commit makes ready to execute.
type due struct {
	ref   block.Ref
	index int
	tx    block.Tx
}

// Checkpoint executes what a commit makes ready: the transactions whose votes in
// committed blocks reach a quorum with it, and those without owned inputs that
// it delivers. It completes the commit's record. Results and record are a
// function of the commit sequence alone, never of what this node saw early.
func (e *Engine) Checkpoint(record *block.Record, blocks []block.Verified) Checkpoint {
	var ready []due
	for _, b := range blocks {
		Inspect(e.machine, b.Txs) // one that was read from the disk again has no intents
		e.countCommitted(b)
		for i, tx := range b.Txs {
			if tx.Intent != nil && tx.Intent.Err == nil && len(tx.Intent.Owned) == 0 {
				ready = append(ready, due{b.Ref, i, tx})
			}
		}
	}
	settled := e.settle()
	ready = slices.Grow(ready, len(settled))
	e.state.unstored = slices.Grow(e.state.unstored, writesPerTransfer*len(ready)+writesPerCommit)
	for _, p := range settled {
		entry := p.entries[p.rank]
		ready = append(ready, due{p.ref, int(entry.index), entry.tx.Tx})
	}
	slices.SortFunc(ready, func(a, b due) int { return cmp.Or(a.ref.Compare(b.ref), cmp.Compare(a.index, b.index)) })

	var c Checkpoint
	for _, d := range ready {
		c.Results = e.run(record, d.tx, c.Results)
	}
	for _, p := range settled {
		e.vacate(p.target, p.rank)
	}
	e.storeResults(record, c.Results)
	e.leader = record.Leader.Round
	if e.followChange(record, blocks) {
		c.Again = e.finish(record)
	} else {
		c.Again = e.expire(e.expired)
	}
	return c
}

// countCommitted adds a delivered block to the committed tally.
func (e *Engine) countCommitted(b block.Verified) {
	if e.Ended() {
		return
	}
	if t := e.targets[b.Ref]; t != nil {
		if t.deferred && e.matters(b.Round) {
			t.deferred = false
			e.addTarget(b)
		}
		t.delivered = true
		e.refund(t)
	}
	e.eachVote(b, func(t *target, v block.Vote) {
		e.count(t, ballot{voter: b.Author, from: v.From, to: v.To, committed: true})
	})
}

// settle returns the positions whose committed votes have just reached a
// quorum. A vote for a block that is not delivered yet waits for it.
func (e *Engine) settle() []position {
	var settled []position
	for _, t := range e.open {
		if !t.delivered || !t.unsettled() {
			continue
		}
		for _, s := range t.spans {
			if !s.settled && s.committed.Quorum(e.committee) {
				s.settled, t.settled = true, t.settled+s.to-s.from
				for rank := s.from; rank < s.to; rank++ {
					settled = append(settled, position{t, rank})
				}
			}
		}
	}
	return settled
}

// run executes a transaction, and then those held back for its outputs.
func (e *Engine) run(record *block.Record, first block.Tx, results []*block.Result) []*block.Result {
	for queue := []block.Tx{first}; len(queue) > 0; queue = queue[1:] {
		result := e.runOne(record, queue[0])
		if result == nil {
			continue
		}
		results = append(results, result)
		for _, o := range result.Outputs {
			for _, tx := range e.held[o.Input] {
				e.state.Put(heldKey(tx), nil)
				queue = append(queue, tx)
			}
			delete(e.held, o.Input)
		}
	}
	return results
}

// runOne returns nil for a transaction that has run before, has expired, or
// must be held back.
func (e *Engine) runOne(record *block.Record, tx block.Tx) *block.Result {
	intent := tx.Intent
	if len(intent.Owned) == 0 {
		if CheckEpoch(intent, record.Epoch) != nil || e.state.has(replayKey(intent)) {
			return nil
		}
		e.state.Put(replayKey(intent), present)
	}
	owned, err := e.inputs(intent, inCheckpoint)
	if err != nil {
		// Its parent was final when it got its votes, so a later checkpoint of
		// this epoch brings the input, unless this very transaction has spent it.
		if errors.Is(err, ErrNoInput) && !e.state.has(receiptKey(intent.ID)) && !e.state.has(heldKey(tx)) {
			e.state.Put(heldKey(tx), tx.Bytes)
			e.hold(tx, len(owned))
		}
		return nil
	}
	result := e.executeInOrder(record, Call{Intent: intent, Payload: tx.Payload(), OwnedObjects: owned})
	e.state.apply(owned, result.Outputs)
	e.state.Put(receiptKey(intent.ID), []byte(number(record.Index)))
	e.leaveOverlay(result)
	return result
}

func (e *Engine) executeInOrder(record *block.Record, call Call) *block.Result {
	for _, id := range call.Shared {
		o, ok := e.state.object(id)
		if !ok || !o.Shared {
			return failed(call, fmt.Errorf("there is no shared object %s", id))
		}
		call.SharedObjects, call.Time, call.Committee = append(call.SharedObjects, o), record.Timestamp, e.committee
	}
	return execute(e.machine, call)
}

// leaveOverlay tells the fast path that the replicated state now holds a result.
func (e *Engine) leaveOverlay(result *block.Result) {
	for _, in := range result.Spent {
		e.forgetLock(in)
		e.spent.add(in, e.leader, e.window)
	}
	for _, o := range result.Outputs {
		delete(e.overlay, o.Input)
	}
	if t := e.txs[result.Tx]; t != nil {
		t.done = true
		e.release(t)
	}
	for _, t := range e.spenders(result.Outputs, true) {
		e.advance(t)
	}
}

func (e *Engine) storeResults(record *block.Record, results []*block.Result) {
	if len(results) == 0 {
		return
	}
	size := 0
	for _, r := range results {
		size += resultBytes + len(r.Failure) + inputBytes*len(r.Spent)
		for i := range r.Outputs {
			size += objectBytes + len(r.Outputs[i].Data)
		}
	}
	value := make([]byte, 0, size)
	for _, r := range results {
		value = r.AppendTo(value)
	}
	e.state.Put(prefixResults+number(record.Index), value)
	record.EffectsRoot = block.EffectsRoot(results)
}
