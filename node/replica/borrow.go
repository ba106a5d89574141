package replica

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc"
)

const (
	// maxBorrowedBytes bounds the memory of what other nodes have lent us.
	maxBorrowedBytes = 16 << 20
	// txOverhead is about what a transaction takes in memory besides its bytes.
	txOverhead = 64
	// maxHurry is for how many rounds one request can keep us at full speed.
	maxHurry block.Round = 256
)

// Terms bind the validator that takes forwarded data. It puts each transaction
// into at most one block, of that epoch and of no round above Until, and forgets
// the rest. So once commits ignore that round, the lender knows from them alone
// that what it has not seen will never come, and can safely try another member.
type Terms struct {
	Epoch block.Epoch
	Until block.Round
}

// The reasons for which [Replica.Borrow] takes nothing.
var (
	ErrLate       = errors.New("the rounds of the terms are over")
	ErrNotTaking  = errors.New("this node cannot put transactions into a block now")
	errOverloaded = errors.New("this node holds too many forwarded transactions")
)

// borrowed is the data that we have taken on terms. It is never stored: the
// lender keeps it, and a restart only makes us miss the terms.
type borrowed struct {
	batches []borrowedBatch
	bytes   int
	hurryTo block.Round
}

type borrowedBatch struct {
	until block.Round
	txs   []block.Tx
}

// Borrow takes all of some data on terms, or none. It keeps the slice. Signed
// transactions need no terms, since they run at most once: they go into the pool.
func (r *Replica) Borrow(t Terms, data []block.Tx) error {
	e, bytes := r.epoch, weigh(data)
	switch {
	case !r.delivering() || t.Epoch != e.committee.Epoch() || e.fast.Closing() || e.catchup.Busy():
		return ErrNotTaking
	case t.Until <= e.dag.QuorumRound()+1:
		return ErrLate
	case e.borrowed.bytes+bytes > maxBorrowedBytes:
		return errOverloaded
	case len(data) > 0:
		e.borrowed.batches = append(e.borrowed.batches, borrowedBatch{t.Until, data})
		e.borrowed.bytes += bytes
	}
	return nil
}

// Hurry makes rounds at full speed up to that of the terms, for a node that must
// see a round collected before it can send its transactions elsewhere. It gives
// a stranger nothing new, since any transaction has the same effect.
func (r *Replica) Hurry(t Terms) error {
	e := r.epoch
	if !r.delivering() || t.Epoch != e.committee.Epoch() {
		return ErrNotTaking
	}
	e.borrowed.hurryTo = max(e.borrowed.hurryTo, min(t.Until, e.dag.QuorumRound()+maxHurry))
	return nil
}

func weigh(txs []block.Tx) int { return sizeOf(txs) + txOverhead*len(txs) }

func sizeOf(txs []block.Tx) (bytes int) {
	for i := range txs {
		bytes += txs[i].Size()
	}
	return bytes
}

func (b *borrowed) needsRounds(quorum block.Round) bool {
	return len(b.batches) > 0 || quorum < b.hurryTo
}

// expire forgets what no block of a round may hold.
func (b *borrowed) expire(round block.Round) {
	b.batches = slices.DeleteFunc(b.batches, func(batch borrowedBatch) bool {
		if batch.until < round {
			b.bytes -= weigh(batch.txs)
		}
		return batch.until < round
	})
}

// take removes the oldest transactions, up to a count and a sum of sizes.
func (b *borrowed) take(count, bytes int) (txs []block.Tx) {
	for len(b.batches) > 0 && len(txs) < count {
		first := &b.batches[0]
		tx := first.txs[0]
		if tx.Size() > bytes {
			break
		}
		txs, bytes = append(txs, tx), bytes-tx.Size()
		first.txs = first.txs[1:]
		if len(first.txs) == 0 {
			b.batches[0], b.batches = borrowedBatch{}, b.batches[1:]
		}
	}
	b.bytes -= weigh(txs)
	return txs
}

// borrowings remembers how many transactions at the start of each undelivered
// block of ours are borrowed. If the block is collected, it is for the lender to
// send those again and not for us, also after a restart.
type borrowings struct {
	state  *fpc.State
	counts map[string]int // by key
}

func borrowingKey(ref block.Ref) string { return prefixBorrowed + ref.Digest.String() }

func (b borrowings) note(ref block.Ref, count int) {
	if count > 0 {
		b.counts[borrowingKey(ref)] = count
		b.state.Put(borrowingKey(ref), binary.BigEndian.AppendUint32(nil, uint32(count)))
	}
}

// own returns the transactions of a block of ours that we answer for.
func (b borrowings) own(v block.Verified) []block.Tx {
	if len(b.counts) == 0 {
		return v.Txs
	}
	return v.Txs[min(b.counts[borrowingKey(v.Ref)], len(v.Txs)):]
}

// keepOnly forgets all other blocks.
func (b borrowings) keepOnly(ours []block.Verified) {
	if len(b.counts) == 0 {
		return
	}
	kept := make(map[string]bool, len(ours))
	for _, v := range ours {
		kept[borrowingKey(v.Ref)] = true
	}
	var gone []string
	for key := range b.counts {
		if !kept[key] {
			gone = append(gone, key)
		}
	}
	slices.Sort(gone) // so that a run can be repeated exactly
	for _, key := range gone {
		delete(b.counts, key)
		b.state.Put(key, nil)
	}
}

func (b borrowings) load(key string, value []byte) error {
	if len(value) != 4 {
		return fmt.Errorf("key %q: %d bytes are not a count", key, len(value))
	}
	b.counts[key] = int(binary.BigEndian.Uint32(value))
	return nil
}
