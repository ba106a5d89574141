package faulty

import (
	"slices"
	"sync"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// shelf holds the latest of some blocks. It is safe for concurrent use.
type shelf struct {
	room int

	mu     sync.Mutex
	blocks []heard
}

func (s *shelf) add(b heard) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.blocks) == s.room {
		s.blocks[0] = heard{}
		s.blocks = s.blocks[1:]
	}
	s.blocks = append(s.blocks, b)
}

// all returns the blocks, the oldest first.
func (s *shelf) all() []heard {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.blocks)
}

// latest returns a block with no header while the shelf is empty.
func (s *shelf) latest() heard {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.blocks) == 0 {
		return heard{}
	}
	return s.blocks[len(s.blocks)-1]
}

// find returns an encoded block, or nil.
func (s *shelf) find(ref block.Ref) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.blocks {
		if b.Ref == ref {
			return b.raw
		}
	}
	return nil
}
