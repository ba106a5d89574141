package consensus

import "github.com/mysticeti-go/mysticeti/consensus/block"

// bodies is the cache of the accepted blocks that no commit has delivered. Over
// its limit it drops the oldest bodies that are in the driver's store, so a long
// time without commits, or a pile of twins, costs disk and not memory.
type bodies struct {
	queue           []*vertex // in order of acceptance; some have left already
	bytes, maxBytes int
	accepted        uint64 // the number of the latest vertex
	dropped         int    // the vertices that wait for a commit without their body
}

func (c *bodies) add(v *vertex, b block.Verified) {
	c.accepted++
	v.number, v.body = c.accepted, b
	c.bytes += footprint(b)
	for len(c.queue) > 0 && !c.queue[0].hasBody() {
		c.pop()
	}
	c.queue = append(c.queue, v)
}

func (c *bodies) pop() { c.queue[0], c.queue = nil, c.queue[1:] }

// release lets go of a vertex for good: it is delivered, or collected.
func (c *bodies) release(v *vertex) {
	if v.dropped {
		v.dropped = false
		c.dropped--
	}
	c.free(v)
}

func (c *bodies) free(v *vertex) {
	if v.hasBody() {
		c.bytes -= footprint(v.body)
		v.body = block.Verified{}
	}
}

// Stored says that the first so many blocks that the DAG accepted are in the
// driver's store. The DAG may then drop their bodies: a driver that calls this
// must [DAG.Reload] what [DAG.Dropped] names before each commit.
func (d *DAG) Stored(count uint64) {
	c := &d.bodies
	for d.Overfull() && c.queue[0].number <= count {
		if v := c.queue[0]; v.hasBody() {
			c.free(v)
			v.dropped = true
			c.dropped++
		}
		c.pop()
	}
}

// Overfull reports whether the DAG would drop bodies if they were stored.
func (d *DAG) Overfull() bool { return d.bodies.bytes > d.bodies.maxBytes && len(d.bodies.queue) > 0 }

// Dropped returns the blocks that a leader would deliver, and whose bodies are
// only in the store.
func (d *DAG) Dropped(leader block.Ref, floor block.Round) []block.Ref {
	if d.bodies.dropped == 0 {
		return nil
	}
	var refs []block.Ref
	for _, v := range d.graph.undelivered(leader, floor) {
		if v.dropped {
			refs = append(refs, v.Ref)
		}
	}
	return refs
}

// Reload gives a dropped body back. It stays until a commit delivers it.
func (d *DAG) Reload(b block.Verified) {
	if v := d.graph.get(b.Ref); v != nil && v.dropped {
		d.bodies.release(v)
		v.body = b
		d.bodies.bytes += footprint(b)
	}
}

// Bytes returns the memory that the bodies of accepted and of suspended blocks take.
func (d *DAG) Bytes() (accepted, suspended int) { return d.bodies.bytes, d.suspended.bytes }
