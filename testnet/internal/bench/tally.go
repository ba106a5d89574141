package bench

import (
	"errors"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
)

// span is the transactions of a lane with sequence numbers from to to-1.
type span struct{ from, to int64 }

func (s span) len() int64 { return max(s.to-s.from, 0) }

func (s span) has(seq int64) bool { return s.from <= seq && seq < s.to }

func (s span) overlap(o span) int64 { return span{max(s.from, o.from), min(s.to, o.to)}.len() }

type bitset []uint64

func newBitset(n int64) bitset { return make(bitset, ceilDiv(n, 64)) }

func (b bitset) add(i int64) { b[i/64] |= 1 << (i % 64) }

func (b bitset) has(i int64) bool { return b[i/64]&(1<<(i%64)) != 0 }

// tally is the record of one lane. It is safe for concurrent use. A commit may
// arrive before the answer to its submission, so either order gives one result.
type tally struct {
	schedule
	// all is the lane's transactions, and measured those due in the window.
	all, measured span
	// opens and closes bound the window.
	opens, closes time.Duration

	mu                  sync.Mutex
	accepted, committed bitset
	totals              totals
}

func newTally(cfg Config, lane int) *tally {
	t := &tally{
		schedule: schedule{rate: int64(cfg.Rate), lanes: int64(len(cfg.APIs)), lane: int64(lane)},
		opens:    cfg.Warmup, closes: cfg.Warmup + cfg.Duration,
	}
	t.all = span{0, t.before(t.closes)}
	t.measured = span{t.before(t.opens), t.all.to}
	t.accepted, t.committed = newBitset(t.all.to), newBitset(t.all.to)
	t.totals.scheduled = t.all.len()
	return t
}

// answered records the outcome of a submission.
func (t *tally) answered(s span, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.totals.offered += s.overlap(t.measured)
	switch {
	case errors.Is(err, client.ErrBusy):
		t.totals.rejected += s.len()
	case err != nil:
		t.totals.failed += s.len()
		if t.totals.failure == nil {
			t.totals.failure = err
		}
	default:
		t.totals.accepted += s.len()
		for seq := s.from; seq < s.to; seq++ {
			t.accepted.add(seq)
			if !t.committed.has(seq) {
				t.totals.pending++
			}
		}
	}
}

// delivered records the lane's transactions in a commit that arrived at now.
func (t *tally) delivered(txs []client.Transaction, laneID uint64, now time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for i := range txs {
		seq, ours := readStamp(txs[i].Data, laneID)
		if ours && t.all.has(seq) {
			t.done(seq, now)
		}
	}
}

// await changes the number of transfers that wait for an answer.
func (t *tally) await(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.totals.awaited += int64(n)
}

// finalized records that a node called a transfer final at now.
func (t *tally) finalized(seq int64, now time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.done(seq, now)
}

func (t *tally) done(seq int64, now time.Duration) {
	if t.committed.has(seq) {
		t.totals.duplicates++
		return
	}
	t.committed.add(seq)
	t.totals.committed++
	if t.accepted.has(seq) {
		t.totals.pending--
	}
	if t.opens <= now && now < t.closes {
		t.totals.inWindow++
	}
	if t.measured.has(seq) {
		t.totals.latency.add(now - t.due(seq))
	}
}

func (t *tally) addTo(sum *totals) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sum.add(&t.totals)
}
