package replica

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

// carry is the accepted transactions that must go into another block. An entry
// is written with the commit that orphaned it and deleted with the block that
// takes it, so a crash neither loses nor repeats data. (A signed transaction may
// go on to wait for an input in memory; its client sends it again.) The carry is
// bounded because the pool waits while it is not empty.
type carry struct {
	state *fpc.State
	pool  Pool

	entries   []carried
	next      uint64
	poolFirst bool
}

// carried fits one block.
type carried struct {
	number uint64
	txs    []block.Tx
	bytes  int
	tries  int // the peers that took its signed transactions, and delivered none
}

func (c *carry) empty() bool { return len(c.entries) == 0 }

func carryKey(number uint64) string { return fmt.Sprintf("%s%016x", prefixCarry, number) }

// Park stores the transactions of a pool, and those that wait for an input, for
// a later block. A node that is stopping calls it before its last step.
func (r *Replica) Park(pool []block.Tx) {
	r.carry.park(r.epoch.fast.Withdraw())
	r.carry.park(pool)
}

// An entry leaves room for the terms, which travel as one more transaction.
const (
	maxEntryTxs   = block.MaxTxs - 1
	maxEntryBytes = block.MaxPayloadBytes - 64
)

// park stores transactions, in entries that each fit one block or one offer.
func (c *carry) park(txs []block.Tx) {
	for len(txs) > 0 {
		entry := carried{number: c.next}
		for len(txs) > 0 && len(entry.txs) < maxEntryTxs && entry.bytes+txs[0].Size() <= maxEntryBytes {
			entry.txs = append(entry.txs, txs[0])
			entry.bytes += txs[0].Size()
			txs = txs[1:]
		}
		c.entries, c.next = append(c.entries, entry), entry.number+1
		c.state.Put(carryKey(entry.number), encodeCarried(entry.txs))
	}
}

func encodeCarried(txs []block.Tx) []byte {
	value := make([]byte, 0, sizeOf(txs))
	for _, tx := range txs {
		value = append(binary.BigEndian.AppendUint32(value, uint32(len(tx.Bytes))), tx.Bytes...)
	}
	return value
}

// takeForLoan removes the first entry, or one from the pool, and leaves it on disk.
func (c *carry) takeForLoan() (carried, bool) {
	if c.empty() {
		c.park(c.pool.Take(maxEntryTxs, maxEntryBytes))
	}
	for !c.empty() {
		entry := c.entries[0]
		if len(entry.txs) <= maxEntryTxs && entry.bytes <= maxEntryBytes {
			c.entries[0], c.entries = carried{}, c.entries[1:]
			return entry, true
		}
		c.dropFirst() // the first release filled its entries to the brim
		c.park(entry.txs)
	}
	return carried{}, false
}

// putBack returns an entry that was out on loan to its place.
func (c *carry) putBack(entry carried) {
	i, _ := slices.BinarySearchFunc(c.entries, entry.number, func(e carried, number uint64) int { return cmp.Compare(e.number, number) })
	c.entries = slices.Insert(c.entries, i, entry)
}

// takeEntries removes as many whole entries as fit one block.
func (c *carry) takeEntries() (txs []block.Tx, bytes int) {
	for !c.empty() {
		entry := c.entries[0]
		if len(txs)+len(entry.txs) > block.MaxTxs || bytes+entry.bytes > block.MaxPayloadBytes {
			break
		}
		txs, bytes = append(txs, entry.txs...), bytes+entry.bytes
		c.dropFirst()
	}
	return txs, bytes
}

func (c *carry) dropFirst() {
	c.state.Put(carryKey(c.entries[0].number), nil)
	c.entries[0], c.entries = carried{}, c.entries[1:]
}

// take fills a block: with what has waited longest, and then from the borrowed
// data and the pool, which share the rest. The borrowed data comes first in the result.
func (c *carry) take(fast *fpc.Engine, from *borrowed, members int) (lent, own []block.Tx) {
	own, bytes := c.takeEntries()
	if !c.empty() {
		return nil, own
	}
	for _, tx := range fast.Ready(block.MaxTxs-len(own), block.MaxPayloadBytes-bytes) {
		own, bytes = append(own, tx), bytes+tx.Size()
	}
	count, room := block.MaxTxs-len(own), poolShare(members)-bytes
	// The two take turns at going first. Half a block each might not hold a large transaction.
	c.poolFirst = !c.poolFirst
	var fresh []block.Tx
	if c.poolFirst && len(from.batches) > 0 {
		fresh = c.pool.Take(count, room)
		lent = from.take(count-len(fresh), room-sizeOf(fresh))
	} else {
		lent = from.take(count, room)
		fresh = c.pool.Take(count-len(lent), room-sizeOf(lent))
	}
	if len(own) == 0 {
		return lent, fresh
	}
	return lent, append(own, fresh...)
}

func (c *carry) load(key string, value []byte) error {
	number, err := strconv.ParseUint(key[len(prefixCarry):], 16, 64)
	if err != nil {
		return fmt.Errorf("key %q: %w", key, err)
	}
	entry := carried{number: number}
	for len(value) > 0 {
		if len(value) < 4 || uint64(binary.BigEndian.Uint32(value)) > uint64(len(value)-4) {
			return fmt.Errorf("key %q: a transaction is cut short", key)
		}
		end := 4 + int(binary.BigEndian.Uint32(value))
		tx, err := block.DecodeTx(value[4:end])
		if err != nil {
			return fmt.Errorf("key %q: %w", key, err)
		}
		entry.txs, entry.bytes, value = append(entry.txs, tx), entry.bytes+tx.Size(), value[end:]
	}
	c.entries, c.next = append(c.entries, entry), number+1
	return nil
}

func (r *Replica) proposeAgain(txs []block.Tx) {
	r.counters.Reproposed += uint64(len(txs))
	r.carry.park(txs)
}
