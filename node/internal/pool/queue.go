package pool

import (
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/internal/share"
)

// A client's turn ends with the transaction that takes it to turnBytes.
const turnBytes = 16 << 10

// queue is the transactions of one client, oldest first.
type queue struct {
	client       share.Client
	batches      [][]block.Tx // as they were added; none is empty
	count, bytes int
}

// take removes the transactions of one turn, up to a count and a sum of sizes.
func (q *queue) take(count, bytes int) (txs []block.Tx, size int) {
	batch, n := q.batches[0], 0
	for ; n < min(len(batch), count) && size < turnBytes && size+batch[n].Size() <= bytes; n++ {
		size += batch[n].Size()
	}
	q.count, q.bytes = q.count-n, q.bytes-size
	if n < len(batch) {
		q.batches[0] = batch[n:]
	} else {
		q.batches[0], q.batches = nil, q.batches[1:]
	}
	return batch[:n], size
}
