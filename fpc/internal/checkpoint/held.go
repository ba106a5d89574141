package checkpoint

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
	"github.com/mysticeti-go/mysticeti/fpc/internal/rules"
)

// A child's votes can be committed before its parent's. The checkpoint then holds
// it back, in memory and on disk, until the parent has run.
//
// Two can wait for one input only if a third of the stake has voted for both, say
// after lost disks. The one that was held first then spends it. That order is
// stored, or a node that restarts could run the other and leave the network.

// hold keeps a transaction back until its owned input number lacks exists.
func (c *Checkpointer) hold(tx block.Tx, lacks int) {
	in := tx.Intent.Owned[lacks]
	c.held[in] = append(c.held[in], tx)
	if len(c.held[in]) == 1 {
		return
	}
	var order []byte
	for _, rival := range c.held[in] {
		order = append(order, rival.Intent.ID[:]...)
	}
	c.store.Put(kv.RivalsKey(in), order)
}

func (c *Checkpointer) loadHeld() error {
	if err := c.store.Scan(kv.PrefixHeld, c.loadOneHeld); err != nil {
		return err
	}
	for in, rivals := range c.held {
		// With no order stored they stay in that of their digests. The store remembers any failure.
		order, _ := c.store.Get(kv.RivalsKey(in))
		place := func(tx block.Tx) int { return bytes.Index(order, tx.Intent.ID[:]) }
		slices.SortStableFunc(rivals, func(a, b block.Tx) int { return place(a) - place(b) })
	}
	return nil
}

func (c *Checkpointer) loadOneHeld(key string, value []byte) error {
	tx, err := block.DecodeTx(slices.Clone(value))
	if err != nil {
		return fmt.Errorf("the transaction at key %q: %w", key, err)
	}
	txs := []block.Tx{tx}
	c.ledger.Inspect(txs)
	tx = txs[0]
	if !rules.NeedsVotes(tx) {
		return fmt.Errorf("the transaction at key %q is held back, and can have no votes", key)
	}
	owned, err := c.inputs(tx.Intent)
	if err == nil {
		return fmt.Errorf("the transaction at key %q is held back for no reason", key)
	}
	in := tx.Intent.Owned[len(owned)]
	c.held[in] = append(c.held[in], tx)
	c.hooks.StillHeld(tx)
	return nil
}
