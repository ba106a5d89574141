package driver

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/node/internal/pool"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// maxEvents bounds the queue before the core. When it is full, whoever posts waits.
const maxEvents = 64

// surveyPatience is how long [Core.Survey] waits for the core.
const surveyPatience = time.Second

// Event is something that happened, as the call that tells the replica.
type Event func(r *replica.Replica, now time.Time)

// Core is the event loop. Its methods other than Run are safe for concurrent use.
type Core struct {
	replica *replica.Replica // belongs to Run
	pool    *pool.Pool
	log     *slog.Logger
	running context.Context
	events  chan Event
	view    atomic.Pointer[replica.View]
	trickle func([]peer.ID)
	out     *Queue
}

// NewCore takes over a replica and the pool that it drains. The core stops when
// running ends. It calls trickle whenever the members to be read slowly change.
func NewCore(running context.Context, r *replica.Replica, p *pool.Pool, out *Queue, trickle func([]peer.ID), log *slog.Logger) *Core {
	c := &Core{replica: r, pool: p, log: log, running: running, events: make(chan Event, maxEvents), trickle: trickle, out: out}
	c.view.Store(new(r.View()))
	return c
}

// View returns the replica's state after its latest step, which may not be stored yet.
func (c *Core) View() *replica.View { return c.view.Load() }

// Waiting returns how many events are queued.
func (c *Core) Waiting() int { return len(c.events) }

// Post queues an event. It waits for room, and drops the event if the node stops.
func (c *Core) Post(e Event) { c.post(c.running, e) }

func (c *Core) post(ctx context.Context, e Event) {
	select {
	case c.events <- e:
	case <-ctx.Done():
	}
}

// Install hands a snapshot to the replica, and returns once the view shows the outcome.
func (c *Core) Install(ctx context.Context, s replica.Snapshot) error {
	done := make(chan error, 1)
	c.Post(func(r *replica.Replica, _ time.Time) {
		err := r.Install(s)
		c.publishView()
		done <- err
	})
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Survey asks the replica. It returns nil if the core is held up, as by a slow disk.
func (c *Core) Survey() *replica.Survey {
	ctx, cancel := context.WithTimeout(c.running, surveyPatience)
	defer cancel()
	s, _ := Ask(ctx, c, func(r *replica.Replica) *replica.Survey { return new(r.Survey()) })
	return s
}

// Ask calls a function on the core, and reports whether it answered before ctx or
// the node ended. If not, the call may still happen.
func Ask[T any](ctx context.Context, c *Core, question func(*replica.Replica) T) (answer T, ok bool) {
	answers := make(chan T, 1)
	c.post(ctx, func(r *replica.Replica, _ time.Time) { answers <- question(r) })
	select {
	case answer = <-answers:
		return answer, true
	case <-ctx.Done():
	case <-c.running.Done():
	}
	return answer, false
}

// Run is the one goroutine that touches the replica. When the node stops, its
// last step hands the pool to the writer, to be proposed after the next start.
func (c *Core) Run() error {
	defer close(c.out.steps)
	defer c.pool.Close() // after a fault too, so that a dead node accepts nothing
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case e := <-c.events:
			now := time.Now()
			e(c.replica, now)
			for range len(c.events) { // one step for all that has queued up
				(<-c.events)(c.replica, now)
			}
		case <-c.pool.Filled():
		case <-timer.C:
		case <-c.running.Done():
			c.replica.Park(c.pool.Close())
			_, err := c.step()
			return err
		}
		wake, err := c.step()
		if err != nil {
			return err
		}
		timer.Reset(time.Until(wake))
	}
}

func (c *Core) step() (wake time.Time, err error) {
	for range c.out.stored.Swap(0) {
		c.replica.OnStored()
	}
	out, err := c.replica.Step(time.Now())
	if err != nil {
		return wake, err
	}
	c.publishView()
	if !out.Idle() {
		c.out.push(out)
	}
	return out.Wake, nil
}

func (c *Core) publishView() {
	view := c.replica.View()
	before := c.view.Swap(&view)
	logChanges(c.log, before, &view)
	if !slices.Equal(before.Trickled, view.Trickled) {
		c.trickle(view.Trickled)
	}
}
