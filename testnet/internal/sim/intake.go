package sim

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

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

// intake passes what reaches a node through its inbound link and its processor,
// and then to its process. It knows a peer by the node's own link to that peer.
type intake struct {
	clock     *clock
	process   *process
	bandwidth float64 // bytes a second, or 0
	processor Processor
	// requestsOnly is set for a puppet, which has no replica to read the rest.
	requestsOnly bool

	downlink, work server
	bytesIn        int
	trickled       []peer.ID
	trickledUntil  time.Duration
}

func (l *link) lane(stream int) int { return l.index*streamsPerPeer + stream }

func (in *intake) take(from *link, p parcel) {
	if in.bandwidth == 0 {
		in.read(from, p)
		return
	}
	in.downlink.add(in.clock, from.lane(p.stream), timeFor(p.bytes, in.bandwidth), func() { in.read(from, p) })
}

func (in *intake) read(from *link, p parcel) {
	in.bytesIn += p.bytes
	if p.stream == answers {
		from.answeredAt = in.clock.now
	}
	if in.trickles(from, p) {
		in.trickle(from, p)
	} else {
		in.compute(from, p)
	}
}

func (in *intake) compute(from *link, p parcel) {
	switch {
	case p.arrive == nil:
	case in.requestsOnly:
		if p.request {
			p.arrive()
		}
	case in.processor == Processor{}:
		in.process.receive(p.arrive)
	default:
		in.work.add(in.clock, from.lane(p.stream), in.processor.cost(p.block), func() { in.process.receive(p.arrive) })
	}
}

// forget drops what a peer has sent and the node has yet to read.
func (in *intake) forget(from *link) {
	for stream := range streamsPerPeer {
		in.downlink.drop(from.lane(stream))
		in.work.drop(from.lane(stream))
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
