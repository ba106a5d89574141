package p2p

import "sync"

// tasks owns our goroutines, and those of libp2p while they run our code. Once
// it is stopped it admits no more, so no Handler method outlives Close.
type tasks struct {
	mu      sync.Mutex
	stopped bool
	running sync.WaitGroup
}

// enter admits the calling goroutine, which must then call leave.
func (t *tasks) enter() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.stopped {
		t.running.Add(1)
	}
	return !t.stopped
}

func (t *tasks) leave() { t.running.Done() }

func (t *tasks) spawn(f func()) {
	if t.enter() {
		go func() {
			defer t.leave()
			f()
		}()
	}
}

func (t *tasks) stop() {
	t.mu.Lock()
	t.stopped = true
	t.mu.Unlock()
	t.running.Wait()
}

// signal wakes one goroutine. Wake-ups that it has not yet seen merge.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() { offer(s, struct{}{}) }

// slots bounds how many of something run at once.
type slots chan struct{}

func (s slots) take() bool { return offer(s, struct{}{}) }
func (s slots) release()   { <-s }

// offer sends on a channel unless it is full.
func offer[T any](c chan<- T, v T) bool {
	select {
	case c <- v:
		return true
	default:
		return false
	}
}
