package fpc

import (
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// A child's votes can be committed before its parent's. The checkpoint then holds
// it back, in memory and on disk, until the parent has run.

// hold keeps a transaction back until its owned input number lacks exists.
func (e *Engine) hold(tx block.Tx, lacks int) {
	in := tx.Intent.Owned[lacks]
	e.held[in] = append(e.held[in], tx)
}

func (e *Engine) loadHeld() error {
	return e.state.Scan(prefixHeld, func(key string, value []byte) error {
		tx, err := block.DecodeTx(slices.Clone(value))
		if err != nil {
			return fmt.Errorf("the transaction at key %q: %w", key, err)
		}
		txs := []block.Tx{tx}
		if Inspect(e.machine, txs); NeedsVotes(txs[0]) {
			if owned, err := e.inputs(txs[0].Intent, inCheckpoint); err != nil {
				e.hold(txs[0], len(owned))
				if e.member { // its votes are committed, so it is final as soon as its parent is
					t := e.transaction(txs[0])
					t.certified, t.finalized = true, true
				}
				return nil
			}
		}
		return fmt.Errorf("the transaction at key %q is held back for no reason", key)
	})
}
