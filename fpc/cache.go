package fpc

import (
	"errors"
	"fmt"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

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

// object is ReadObject for the core, which checks [State.Err] later.
func (s *State) object(id block.Digest) (block.Object, bool) {
	if o, ok := s.objects.get(id); ok {
		return o, true
	}
	o, err := ReadObject(s, id)
	if err == nil {
		s.objects.put(o)
	} else if !errors.Is(err, ErrNotFound) {
		s.fail(fmt.Errorf("object %s: %w", id, err))
	}
	return o, err == nil
}
