package checkpoint

import (
	"errors"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// run executes a transaction, and then those held back for its outputs.
func (c *Checkpointer) run(record *block.Record, first block.Tx, results []*block.Result) []*block.Result {
	for queue := []block.Tx{first}; len(queue) > 0; queue = queue[1:] {
		result := c.runOne(record, queue[0])
		if result == nil {
			continue
		}
		results = append(results, result)
		for _, o := range result.Outputs {
			for _, tx := range c.held[o.Input] {
				c.store.Put(kv.HeldKey(tx), nil)
				queue = append(queue, tx)
			}
			delete(c.held, o.Input)
		}
	}
	return results
}

// runOne returns nil for a transaction that has run before, has expired, or
// must be held back.
func (c *Checkpointer) runOne(record *block.Record, tx block.Tx) *block.Result {
	intent := tx.Intent
	if len(intent.Owned) == 0 {
		// It spends nothing that would stop it from running again. So its digest
		// is kept until its last epoch is over.
		if rules.CheckEpoch(intent, record.Epoch) != nil || kv.Has(c.store, kv.ReplayKey(intent)) {
			return nil
		}
		c.store.Put(kv.ReplayKey(intent), kv.Present)
	}
	owned, err := c.inputs(intent)
	if err != nil {
		// Its parent was final when it got its votes, so a later checkpoint of
		// this epoch brings the input, unless this very transaction has spent it.
		if errors.Is(err, rules.ErrNoInput) && !kv.Has(c.store, kv.ReceiptKey(intent.ID)) && !kv.Has(c.store, kv.HeldKey(tx)) {
			c.store.Put(kv.HeldKey(tx), tx.Bytes)
			c.hold(tx, len(owned))
		}
		return nil
	}
	result := c.ledger.Execute(record, tx, owned)
	c.store.Put(kv.ReceiptKey(intent.ID), []byte(kv.Number(record.Index)))
	c.hooks.Executed(result)
	return result
}

func (c *Checkpointer) storeResults(record *block.Record, results []*block.Result) {
	if len(results) == 0 {
		return
	}
	size := 0
	for _, r := range results {
		size += kv.ResultBytes + len(r.Failure) + kv.InputBytes*len(r.Spent)
		for i := range r.Outputs {
			size += kv.ObjectBytes + len(r.Outputs[i].Data)
		}
	}
	value := make([]byte, 0, size)
	for _, r := range results {
		value = r.AppendTo(value)
	}
	c.store.Put(kv.PrefixResults+kv.Number(record.Index), value)
	record.EffectsRoot = block.EffectsRoot(results)
}

// inputs loads a transaction's owned inputs. With an error it returns those
// before the first that it lacks. The slice is good until the next call.
func (c *Checkpointer) inputs(tx *block.Intent) (_ []block.Object, err error) {
	c.loaded, err = rules.AppendInputs(c.loaded[:0], tx, func(in block.Input) (block.Object, bool) { return c.ledger.Object(in.ID) })
	return c.loaded, err
}
