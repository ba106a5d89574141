package driver

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/mysticeti-go/mysticeti/node/replica"
)

// The bounds of a [Queue]. When it is full, the core waits.
const (
	maxSteps        = 256
	maxBacklogBytes = 32 << 20
)

// Queue carries the effects of each step from a [Core] to a [Writer].
type Queue struct {
	steps   chan step           // closed by the core, after its last
	backlog *semaphore.Weighted // the bytes of the blocks in steps
	// stored counts the batches with state that are written, and not yet reported
	// to the replica. It is no event, because the writer must never wait for the core.
	stored atomic.Int64

	open    context.Context // ends once the writer has gone
	abandon context.CancelFunc
}

type step struct {
	replica.Effects
	bytes int64 // held of the backlog
}

// NewQueue returns an empty queue.
func NewQueue() *Queue {
	q := &Queue{steps: make(chan step, maxSteps), backlog: semaphore.NewWeighted(maxBacklogBytes)}
	q.open, q.abandon = context.WithCancel(context.Background())
	return q
}

// Len returns how many steps wait for the writer.
func (q *Queue) Len() int { return len(q.steps) }

// push waits for room even while the node stops, since the last step must be
// stored too. Only a failed write ends the wait, and the step is then dropped.
func (q *Queue) push(out replica.Effects) {
	s := step{Effects: out}
	for _, b := range out.Write.Blocks {
		s.bytes = min(s.bytes+int64(len(b.Bytes())), maxBacklogBytes)
	}
	if err := q.backlog.Acquire(q.open, s.bytes); err != nil {
		return
	}
	select {
	case q.steps <- s:
	case <-q.open.Done():
	}
}
