// Package tasks gives every goroutine of the network an owner that waits for it,
// and has the channel idioms with which they hand work on without blocking.
package tasks

import (
	"sync"
)

// Group owns our goroutines, and those of libp2p while they run our code. Once
// Wait is called it admits no more, so no call of the node's handlers outlives that.
type Group struct {
	mu      sync.Mutex
	stopped bool
	running sync.WaitGroup
}

// Enter admits the calling goroutine, which must then call Leave.
func (g *Group) Enter() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.stopped {
		g.running.Add(1)
	}
	return !g.stopped
}

// Leave ends what Enter began.
func (g *Group) Leave() { g.running.Done() }

// Go runs f on a goroutine of the group, unless the group has stopped.
func (g *Group) Go(f func()) {
	if g.Enter() {
		go func() {
			defer g.Leave()
			f()
		}()
	}
}

// Wait stops the group, and returns when all have left.
func (g *Group) Wait() {
	g.mu.Lock()
	g.stopped = true
	g.mu.Unlock()
	g.running.Wait()
}

// Signal wakes one goroutine. Wake-ups that it has not yet seen merge.
type Signal chan struct{}

// NewSignal returns a signal that is not raised.
func NewSignal() Signal { return make(Signal, 1) }

// Raise never blocks.
func (s Signal) Raise() { Offer(s, struct{}{}) }

// Slots bounds how many of something run at once. Nil has no room.
type Slots chan struct{}

// Take reports whether a slot was free.
func (s Slots) Take() bool { return Offer(s, struct{}{}) }

// Release frees a slot that was taken.
func (s Slots) Release() { <-s }

// Offer sends on a channel unless it is full.
func Offer[T any](c chan<- T, v T) bool {
	select {
	case c <- v:
		return true
	default:
		return false
	}
}
