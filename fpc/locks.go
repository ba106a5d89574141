package fpc

import (
	"encoding/binary"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/internal/kv"
)

const lockBytes = 32 + 8 + 32

// locks is our promise to vote for one transaction at most for each input. A
// lock lasts for the epoch. We forget it sooner only once a checkpoint has spent
// the input, which then can never get a vote again.
//
// The locks that one block takes are stored as one value, in the batch that
// stores the block, so none of its votes leaves before them.
type locks struct {
	state *State
	held  map[block.Input]lock
	page  *lockPage // of the block being built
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

// take locks all of a transaction's owned inputs for it, or none.
func (l *locks) take(tx *block.Intent) bool {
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

// seal stores the locks that our block of a round has taken.
func (l *locks) seal(round block.Round) {
	if page := l.page; page != nil {
		page.key = kv.PrefixLock + kv.Number(round)
		l.state.Put(page.key, page.value)
		page.value, l.page = nil, nil
	}
}

// forget drops the lock of an input that a checkpoint has spent.
func (l *locks) forget(spent block.Input) {
	if held, ok := l.held[spent]; ok {
		delete(l.held, spent)
		held.page.live--
		if held.page.live == 0 {
			l.state.Put(held.page.key, nil)
		}
	}
}

func (l *locks) load() error {
	return l.state.Scan(kv.PrefixLock, func(key string, value []byte) error {
		if len(value)%lockBytes != 0 {
			return fmt.Errorf("the locks at key %q are damaged", key)
		}
		page := &lockPage{key: key}
		for ; len(value) > 0; value = value[lockBytes:] {
			in := block.Input{ID: block.Digest(value), Version: binary.BigEndian.Uint64(value[32:])}
			// A page stays whole until its last lock goes, so some may be spent.
			tx := block.Digest(value[40:])
			if o, _ := l.state.object(in.ID); o.Version <= in.Version && !l.state.executed(tx) {
				l.held[in] = lock{tx, page}
				page.live++
			}
		}
		return nil
	})
}
