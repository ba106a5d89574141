package fpc

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A child's votes can be committed before its parent's. The checkpoint then holds
// it back, in memory and on disk, until the parent has run.
//
// Two can wait for one input only if a third of the stake has voted for both, say
// after lost disks. The one that was held first then spends it. That order is
// stored, or a node that restarts could run the other and leave the network.

// hold keeps a transaction back until its owned input number lacks exists.
func (e *Engine) hold(tx block.Tx, lacks int) {
	in := tx.Intent.Owned[lacks]
	e.held[in] = append(e.held[in], tx)
	if len(e.held[in]) == 1 {
		return
	}
	var order []byte
	for _, rival := range e.held[in] {
		order = append(order, rival.Intent.ID[:]...)
	}
	e.state.Put(rivalsKey(in), order)
}

func (e *Engine) loadHeld() error {
	if err := e.state.Scan(prefixHeld, e.loadOneHeld); err != nil {
		return err
	}
	for in, rivals := range e.held {
		// With no order stored they stay in that of their digests. Err has any failure.
		order, _ := e.state.Get(rivalsKey(in))
		place := func(tx block.Tx) int { return bytes.Index(order, tx.Intent.ID[:]) }
		slices.SortStableFunc(rivals, func(a, b block.Tx) int { return place(a) - place(b) })
	}
	return nil
}

func (e *Engine) loadOneHeld(key string, value []byte) error {
	tx, err := block.DecodeTx(slices.Clone(value))
	if err != nil {
		return fmt.Errorf("the transaction at key %q: %w", key, err)
	}
	txs := []block.Tx{tx}
	Inspect(e.machine, txs)
	tx = txs[0]
	if !NeedsVotes(tx) {
		return fmt.Errorf("the transaction at key %q is held back, and can have no votes", key)
	}
	owned, err := e.inputs(tx.Intent, inCheckpoint)
	if err == nil {
		return fmt.Errorf("the transaction at key %q is held back for no reason", key)
	}
	in := tx.Intent.Owned[len(owned)]
	e.held[in] = append(e.held[in], tx)
	if e.member { // its votes are committed, so it is final as soon as its parent is
		t := e.transaction(tx)
		t.certified, t.finalized = true, true
	}
	return nil
}
