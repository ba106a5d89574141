package sim

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Processor is what it costs a node to take in a block. With zero costs,
// computing takes no time.
type Processor struct {
	// PerByte stands for reading, hashing and storing.
	PerByte time.Duration
	// PerSignature is the time to check one signed transaction.
	PerSignature time.Duration
}

func (p Processor) cost(b block.Verified) time.Duration {
	if p == (Processor{}) || b.Block() == nil {
		return 0
	}
	cost := time.Duration(len(b.Bytes())) * p.PerByte
	for i := range b.Txs {
		if b.Txs[i].Kind() == block.KindSigned {
			cost += p.PerSignature
		}
	}
	return cost
}

// Each peer has two streams to a node, and neither waits for the other.
const (
	pushes = iota
	answers
	streamsPerPeer
)

// take passes a parcel that has reached the node through its inbound link and
// its processor, and then to its replica.
func (n *node) take(from *node, p parcel) {
	if n.inbound == 0 {
		n.read(from, p)
		return
	}
	n.downlink.add(&n.clock, from.index*streamsPerPeer+p.stream, timeFor(p.bytes, n.inbound), func() { n.read(from, p) })
}

func (n *node) read(from *node, p parcel) {
	n.bytesIn += p.bytes
	if p.stream == answers {
		n.links[from.index].answeredAt = n.now
	}
	if !n.trickle(from, p) {
		n.process(from, p)
	}
}

func (n *node) process(from *node, p parcel) {
	switch {
	case p.arrive == nil:
	case n.puppet != nil:
		if p.request {
			p.arrive()
		}
	case n.processor == Processor{}:
		n.receive(p.arrive)
	default:
		n.work.add(&n.clock, from.index*streamsPerPeer+p.stream, n.processor.cost(p.block), func() { n.receive(p.arrive) })
	}
}

// hangUp forgets what a peer has sent and the node has yet to read.
func (n *node) hangUp(from *node) {
	n.abortFetches(from)
	for stream := range streamsPerPeer {
		n.downlink.drop(from.index*streamsPerPeer + stream)
		n.work.drop(from.index*streamsPerPeer + stream)
	}
}

// server does one job at a time, and shares its time evenly between the lanes
// that have any. So a peer that floods a node delays mostly its own messages.
type server struct {
	lanes []lane
	busy  bool
	level time.Duration // how much the lane last chosen had been served
}

type lane struct {
	jobs   []task
	served time.Duration
	drops  int
}

type task struct {
	takes time.Duration
	done  func()
}

func (s *server) add(c *clock, to int, takes time.Duration, done func()) {
	for len(s.lanes) <= to {
		s.lanes = append(s.lanes, lane{})
	}
	l := &s.lanes[to]
	l.served = max(l.served, s.level) // a lane saves nothing up while it is idle
	l.jobs = append(l.jobs, task{takes, done})
	if !s.busy {
		s.next(c)
	}
}

func (s *server) next(c *clock) {
	at := -1
	for i := range s.lanes {
		if len(s.lanes[i].jobs) > 0 && (at < 0 || s.lanes[i].served < s.lanes[at].served) {
			at = i
		}
	}
	s.busy = at >= 0
	if !s.busy {
		return
	}
	l := &s.lanes[at]
	job, drops := l.jobs[0], l.drops
	l.jobs[0], l.jobs = task{}, l.jobs[1:]
	s.level = l.served
	l.served += job.takes
	c.after(job.takes, func() {
		if s.lanes[at].drops == drops {
			job.done()
		}
		s.next(c)
	})
}

func (s *server) drop(at int) {
	if at < len(s.lanes) {
		s.lanes[at].jobs = nil
		s.lanes[at].drops++
	}
}
