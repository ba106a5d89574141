package replica

import (
	"encoding/binary"
	"fmt"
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

	entries []carried
	next    uint64
	// lent is set while a follower's first entry is with a peer that has yet to
	// answer. No block may take it then, or it could be delivered twice.
	lent bool
}

// carried fits one block.
type carried struct {
	number uint64
	txs    []block.Tx
	bytes  int
}

func (c *carry) empty() bool { return len(c.entries) == 0 }

func carryKey(number uint64) string { return fmt.Sprintf("%s%016x", prefixCarry, number) }

// Park stores the transactions of a pool, and those that wait for an input, for
// a later block. A node that is stopping calls it before its last step.
func (r *Replica) Park(pool []block.Tx) {
	r.carry.park(r.epoch.fast.Withdraw())
	r.carry.park(pool)
}

// park stores transactions, in entries that each fit one block.
func (c *carry) park(txs []block.Tx) {
	for len(txs) > 0 {
		entry := carried{number: c.next}
		var value []byte
		for len(txs) > 0 && len(entry.txs) < block.MaxTxs && entry.bytes+txs[0].Size() <= block.MaxPayloadBytes {
			value = append(binary.BigEndian.AppendUint32(value, uint32(len(txs[0].Bytes))), txs[0].Bytes...)
			entry.txs = append(entry.txs, txs[0])
			entry.bytes += txs[0].Size()
			txs = txs[1:]
		}
		c.entries, c.next = append(c.entries, entry), entry.number+1
		c.state.Put(carryKey(entry.number), value)
	}
}

// takeEntries removes as many whole entries as fit one block.
func (c *carry) takeEntries() (txs []block.Tx, bytes int) {
	for !c.empty() && !c.lent {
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

// take fills a block: first what has waited longest, then the pool.
func (c *carry) take(fast *fpc.Engine, members int) []block.Tx {
	txs, bytes := c.takeEntries()
	if !c.empty() {
		return txs
	}
	for _, tx := range fast.Ready(block.MaxTxs-len(txs), block.MaxPayloadBytes-bytes) {
		txs, bytes = append(txs, tx), bytes+tx.Size()
	}
	fresh := c.pool.Take(block.MaxTxs-len(txs), poolShare(members)-bytes)
	if len(txs) == 0 {
		return fresh
	}
	return append(txs, fresh...)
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
