package fpc

import "github.com/mysticeti-go/mysticeti/consensus/block"

// A transfer's inputs are read for its vote, its execution, its finality and
// its checkpoint. The cache spares the disk all but the first of those reads,
// and that one too if the object was written lately.
const (
	cacheGeneration = 1 << 15
	maxCachedBytes  = 256
)

// objectCache holds small objects that were used lately. When the young
// generation is full, the old one goes.
type objectCache struct{ young, old map[block.Digest]block.Object }

func (c *objectCache) get(id block.Digest) (block.Object, bool) {
	o, ok := c.young[id]
	if !ok {
		o, ok = c.old[id]
	}
	return o, ok
}

func (c *objectCache) put(o block.Object) {
	if len(o.Data) > maxCachedBytes {
		return
	}
	if c.young == nil || len(c.young) == cacheGeneration {
		c.young, c.old = map[block.Digest]block.Object{}, c.young
	}
	c.young[o.ID] = o
}

func (c *objectCache) forget(id block.Digest) {
	delete(c.young, id)
	delete(c.old, id)
}
