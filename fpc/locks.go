package fpc

import (
	"encoding/binary"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const lockBytes = 32 + 8 + 32

// locks is our promise to vote for one transaction at most for each input. A
// lock lasts for the epoch. We forget it sooner only once a checkpoint has spent
// the input, which then can never get a vote again.
//
// The locks that one block takes are stored as one value, in the batch that
// stores the block, so none of its votes leaves before them.
type locks struct {
	held map[block.Input]lock
	page *lockPage // of the block being built
}

type lock struct {
	tx   block.Digest
	page *lockPage
}

type lockPage struct {
	key   string
	value []byte // until it is stored
	live  int
}

// lock takes all of a transaction's owned inputs for it, or none.
func (e *Engine) lock(tx *block.Intent) bool {
	l := &e.locks
	for _, in := range tx.Owned {
		if held, ok := l.held[in]; ok && held.tx != tx.ID {
			return false
		}
	}
	for _, in := range tx.Owned {
		if _, ok := l.held[in]; ok {
			continue
		}
		if l.page == nil {
			l.page = &lockPage{}
		}
		l.page.value = append(in.AppendTo(l.page.value), tx.ID[:]...)
		l.page.live++
		l.held[in] = lock{tx.ID, l.page}
	}
	return true
}

// Seal stores the locks behind our block of a round. Call it after Votes and
// Admit, in the step that stores the block.
func (e *Engine) Seal(round block.Round) {
	if page := e.locks.page; page != nil {
		page.key = prefixLock + number(round)
		e.state.Put(page.key, page.value)
		page.value, e.locks.page = nil, nil
	}
}

func (e *Engine) forgetLock(spent block.Input) {
	if held, ok := e.locks.held[spent]; ok {
		delete(e.locks.held, spent)
		if held.page.live--; held.page.live == 0 {
			e.state.Put(held.page.key, nil)
		}
	}
}

func (e *Engine) loadLocks() error {
	return e.state.Scan(prefixLock, func(key string, value []byte) error {
		if len(value)%lockBytes != 0 {
			return fmt.Errorf("the locks at key %q are damaged", key)
		}
		page := &lockPage{key: key}
		for ; len(value) > 0; value = value[lockBytes:] {
			in := block.Input{ID: block.Digest(value), Version: binary.BigEndian.Uint64(value[32:])}
			// A page stays whole until its last lock goes, so some may be spent.
			tx := block.Digest(value[40:])
			if o, _ := e.state.object(in.ID); o.Version <= in.Version && !e.state.has(receiptKey(tx)) {
				e.locks.held[in] = lock{tx, page}
				page.live++
			}
		}
		return nil
	})
}
