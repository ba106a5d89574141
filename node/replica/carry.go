package replica

import (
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
	entries []carried
	next    uint64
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
	r.park(r.epoch.fast.Withdraw())
	r.park(pool)
}

func (r *Replica) park(txs []block.Tx) {
	for len(txs) > 0 {
		entry := carried{number: r.carry.next}
		var value []byte
		for len(txs) > 0 && len(entry.txs) < block.MaxTxs && entry.bytes+txs[0].Size() <= block.MaxPayloadBytes {
			value = append(binary.BigEndian.AppendUint32(value, uint32(len(txs[0].Bytes))), txs[0].Bytes...)
			entry.txs, entry.bytes, txs = append(entry.txs, txs[0]), entry.bytes+txs[0].Size(), txs[1:]
		}
		r.carry.entries, r.carry.next = append(r.carry.entries, entry), entry.number+1
		r.put(carryKey(entry.number), value)
	}
}

// takeCarried removes as many whole entries as fit one block.
func (r *Replica) takeCarried() (txs []block.Tx, bytes int) {
	for !r.carry.empty() && !r.follower.forwarding {
		entry := r.carry.entries[0]
		if len(txs)+len(entry.txs) > block.MaxTxs || bytes+entry.bytes > block.MaxPayloadBytes {
			break
		}
		txs, bytes = append(txs, entry.txs...), bytes+entry.bytes
		r.dropCarried()
	}
	return txs, bytes
}

func (r *Replica) dropCarried() {
	r.put(carryKey(r.carry.entries[0].number), nil)
	r.carry.entries[0], r.carry.entries = carried{}, r.carry.entries[1:]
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

// retire forgets the blocks that no commit will deliver: those at or below the
// floor, and after the epoch's last commit all. The transactions in ours are
// proposed again, except those that need votes, which the fast path sees to.
func (r *Replica) retire() {
	e := r.epoch
	floor := e.commitFloor()
	e.inFlight = slices.DeleteFunc(e.inFlight, func(b block.Verified) bool {
		_, undelivered := e.undelivered[b.Ref]
		if undelivered && b.Round <= floor {
			r.proposeAgain(slices.DeleteFunc(slices.Clone(b.Txs), fpc.NeedsVotes))
		}
		return !undelivered || b.Round <= floor
	})
	for ref := range e.undelivered {
		if ref.Round <= floor {
			delete(e.undelivered, ref)
		}
	}
}

func (r *Replica) proposeAgain(txs []block.Tx) {
	r.counters.Reproposed += uint64(len(txs))
	r.park(txs)
}
