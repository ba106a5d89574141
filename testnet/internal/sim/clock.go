package sim

import (
	"container/heap"
	"time"
)

// start is virtual time zero, and the time in genesis.
var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// clock runs events in order of time, and of scheduling within one time.
type clock struct {
	now    time.Duration
	queue  eventQueue
	serial uint64
}

type event struct {
	at     time.Duration
	serial uint64
	run    func()
}

func (c *clock) at(t time.Duration, run func()) {
	c.serial++
	c.queue = append(c.queue, event{max(t, c.now), c.serial, run})
	heap.Fix(&c.queue, len(c.queue)-1) // Push would box the event
}

func (c *clock) after(d time.Duration, run func()) { c.at(c.now+d, run) }

// tick runs the next event unless it is due after limit, in which case the
// clock moves to limit.
func (c *clock) tick(limit time.Duration) bool {
	if len(c.queue) == 0 || c.queue[0].at > limit {
		c.now = limit
		return false
	}
	next := c.queue[0]
	heap.Pop(&c.queue)
	c.now = next.at
	next.run()
	return true
}

type eventQueue []event

func (q eventQueue) Len() int      { return len(q) }
func (q eventQueue) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q eventQueue) Less(i, j int) bool {
	return q[i].at < q[j].at || q[i].at == q[j].at && q[i].serial < q[j].serial
}
func (q *eventQueue) Push(e any) { *q = append(*q, e.(event)) }
func (q *eventQueue) Pop() any {
	(*q)[len(*q)-1] = event{}
	*q = (*q)[:len(*q)-1]
	return nil
}
