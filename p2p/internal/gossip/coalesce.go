package gossip

import (
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

const (
	// coalesceFor is the longest that a change of subscription waits for others.
	coalesceFor = 2 * time.Millisecond
	// CoalesceBytes is the most that go out in one write.
	CoalesceBytes = 16 << 10
)

// coalescer sends a burst of subscription changes in one write. The router
// writes an RPC for each topic, which at one topic a round would be two of
// every three messages, each with a system call on both sides.
type coalescer struct {
	network.Stream
	mu      sync.Mutex
	pending []byte
	timer   *time.Timer
}

// Write takes one whole RPC, behind its length.
func (c *coalescer) Write(rpc []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !IsSubscription(rpc) || len(c.pending)+len(rpc) > CoalesceBytes {
		if err := c.flush(); err != nil {
			return 0, err
		}
		return c.Stream.Write(rpc)
	}
	if len(c.pending) == 0 {
		c.timer = time.AfterFunc(coalesceFor, c.flushLate)
	}
	c.pending = append(c.pending, rpc...)
	return len(rpc), nil
}

// flushLate has nobody to tell of a failure. The reset makes the router open a
// new stream, which starts with all our subscriptions.
func (c *coalescer) flushLate() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.flush() != nil {
		_ = c.Reset()
	}
}

func (c *coalescer) flush() error {
	if len(c.pending) == 0 {
		return nil
	}
	c.timer.Stop()
	_, err := c.Stream.Write(c.pending)
	c.pending = c.pending[:0]
	return err
}
