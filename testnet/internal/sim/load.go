package sim

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// maxPool is how many transactions a node's pool holds.
const maxPool = 200_000

// pool is a node's queue of accepted transactions.
type pool struct{ txs []block.Tx }

func (p *pool) Empty() bool { return len(p.txs) == 0 }

func (p *pool) Take(count, bytes int) []block.Tx {
	n := 0
	for ; n < min(count, len(p.txs)) && p.txs[n].Size() <= bytes; n++ {
		bytes -= p.txs[n].Size()
	}
	taken := p.txs[:n:n]
	p.txs = p.txs[n:]
	return taken
}

// load is the clients that submit data. A transaction starts with its number.
type load struct {
	*world
	txs []submission
	// owed counts the transactions that must still be committed.
	owed      int
	latencies []time.Duration
	committed int // within the measured window
}

type submission struct {
	at     time.Duration
	origin *node
	// A transaction is stored once a synced block holds it. Before that a crash
	// of its origin excuses it: it may be committed, but need not be.
	stored, excused, committed, seen bool
	// lent is set once its origin has offered it to a peer.
	lent bool
}

// arrive submits one transaction, and plans the next. Gaps are uniform, which
// needs no floating-point function that could differ between processors.
func (l *load) arrive() {
	s := l.scenario
	if l.now >= s.Duration || s.Rate == 0 {
		return
	}
	l.after(l.upTo(2*time.Second/time.Duration(s.Rate)), l.arrive)
	n := l.pick(func(n *node) bool { return n.open() && n.honest() })
	if n == nil {
		return
	}
	payload := make([]byte, s.TxSize)
	binary.BigEndian.PutUint64(payload, uint64(len(l.txs)))
	tx, err := block.NewTx(block.KindData, payload)
	if err != nil {
		l.fail(err)
		return
	}
	l.txs = append(l.txs, submission{at: l.now, origin: n})
	l.owed++
	n.receive(func() { n.pool.txs = append(n.pool.txs, tx) })
}

// find returns a transaction's submission, or nil if it is an adversary's own.
func (l *load) find(tx block.Tx) *submission {
	if tx.Kind() != block.KindData || len(tx.Payload()) < minTxSize || tx.Payload()[0] == paddingByte {
		return nil
	}
	if i := binary.BigEndian.Uint64(tx.Payload()); i < uint64(len(l.txs)) {
		return &l.txs[i]
	}
	l.fail(fmt.Errorf("integrity: nobody submitted transaction %s", tx.Digest))
	return nil
}

func (l *load) stored(blocks []block.Verified) {
	for _, b := range blocks {
		for _, tx := range b.Txs {
			if s := l.find(tx); s != nil && !s.lent { // a lender does not sync what it takes
				s.stored = true
			}
		}
	}
}

// lend notes transactions that their origin has offered to a peer. It still answers for them.
func (l *load) lend(txs []block.Tx) {
	for _, tx := range txs {
		if s := l.find(tx); s != nil {
			s.lent = true
			l.result.Marks.Forwarded++
		}
	}
}

// excuse releases a crashed node from the transactions that it cannot have kept.
func (l *load) excuse(n *node) {
	l.release(n, func(s *submission) bool { return !s.stored || n.amnesiac })
}

// skip releases a node that has taken a snapshot from the transactions in its
// blocks and loans. It cannot know whether the commits that it skipped delivered them.
func (l *load) skip(n *node) {
	for _, out := range n.writer.pending() {
		l.stored(out.Publish)
	}
	l.release(n, func(s *submission) bool { return s.stored || s.lent })
}

func (l *load) release(n *node, fits func(*submission) bool) {
	for i := range l.txs {
		if s := &l.txs[i]; s.origin == n && !s.committed && !s.excused && fits(s) {
			s.excused = true
			l.owed--
		}
	}
}

// commit takes each commit once, from the first node that makes it.
func (l *load) commit(d *block.Delivery) {
	for tx := range d.Data() {
		s := l.find(tx)
		if s == nil {
			continue
		}
		if s.committed && !s.origin.amnesiac {
			l.fail(fmt.Errorf("integrity: commit %d delivers transaction %s again", d.Index, tx.Digest))
		}
		if !s.committed && !s.excused {
			l.owed--
		}
		s.committed = true
	}
}

// observe measures the transactions that a node sees committed and had accepted.
func (l *load) observe(n *node, d *block.Delivery) {
	for _, b := range d.Blocks {
		if len(b.Txs) == 0 || l.authorOf(b) != n.id {
			continue
		}
		for _, tx := range b.Txs {
			if s := l.find(tx); s != nil && !s.seen {
				s.seen = true
				if l.measured(s.at) {
					l.latencies = append(l.latencies, l.now-s.at)
				}
				if l.measured(l.now) {
					l.committed++
				}
			}
		}
	}
}
