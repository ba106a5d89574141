package consensus

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Limits on the suspended blocks of one sender. They are charged to the sender
// and not the author, so that a faulty peer's junk can crowd out only its own.
const (
	// maxSuspended is the most blocks that one peer can have suspended.
	maxSuspended = 512
)

// suspended holds the blocks whose parents have not all arrived.
type suspended struct {
	blocks   map[block.Ref]*held
	places   map[place]*held       // the first held block of an author and round
	waiters  map[block.Ref][]*held // by the parent that they wait for
	accounts map[peer.ID]*account
	maxBytes int
}

type place struct {
	round  block.Round
	author block.Author
}

type held struct {
	block.Verified
	from    peer.ID // empty if no limit applies
	missing int
}

type account struct {
	blocks []*held
	bytes  int
}

func newSuspended() suspended {
	return suspended{
		blocks: map[block.Ref]*held{}, places: map[place]*held{}, waiters: map[block.Ref][]*held{},
		accounts: map[peer.ID]*account{},
	}
}

func (s *suspended) holds(ref block.Ref) bool { return s.blocks[ref] != nil }

func (s *suspended) wants(ref block.Ref) bool { return len(s.waiters[ref]) > 0 && !s.holds(ref) }

func (s *suspended) get(ref block.Ref) (block.Verified, bool) {
	if h := s.blocks[ref]; h != nil {
		return h.Verified, true
	}
	return block.Verified{}, false
}

func (s *suspended) at(r block.Round, a block.Author) *block.Header {
	if h := s.places[place{r, a}]; h != nil {
		return h.Header
	}
	return nil
}

// waiter finds the author of a block that waits for ref, directly or through
// other suspended blocks, and that fits.
func (s *suspended) waiter(ref block.Ref, fits func(block.Author) bool) (block.Author, bool) {
	seen := map[*held]bool{}
	for queue := []block.Ref{ref}; len(queue) > 0; queue = queue[1:] {
		for _, h := range s.waiters[queue[0]] {
			if fits(h.Author) {
				return h.Author, true
			}
			if !seen[h] {
				seen[h] = true
				queue = append(queue, h.Ref)
			}
		}
	}
	return 0, false
}

// lacking returns up to limit blocks that a suspended one waits for, directly
// or through other suspended blocks, and that are not here. It reads no more
// than one sender can have suspended.
func (s *suspended) lacking(from *held, limit int) []block.Ref {
	var refs []block.Ref
	seen := map[block.Ref]bool{}
	for queue := []*held{from}; len(queue) > 0 && len(seen) < maxSuspended; queue = queue[1:] {
		for _, ref := range queue[0].Parents {
			if seen[ref] || len(s.waiters[ref]) == 0 {
				continue
			}
			seen[ref] = true
			if h := s.blocks[ref]; h != nil {
				queue = append(queue, h)
			} else if refs = append(refs, ref); len(refs) == limit {
				return refs
			}
		}
	}
	return refs
}

// hold suspends a block, and returns what must now be fetched.
func (s *suspended) hold(b block.Verified, missing []block.Ref, from peer.ID) []Want {
	h := &held{b, from, len(missing)}
	s.blocks[b.Ref] = h
	if at := (place{b.Round, b.Author}); s.places[at] == nil {
		s.places[at] = h
	}
	for _, ref := range missing {
		s.waiters[ref] = append(s.waiters[ref], h)
	}
	var wants []Want
	if from != "" {
		wants = s.charge(h)
	}
	for _, ref := range missing {
		if s.wants(ref) {
			wants = append(wants, Want{ref, from})
		}
	}
	return wants
}

// charge books a block to its sender. Over the limit it evicts the sender's
// highest blocks, since the lowest are the nearest to being accepted. An
// evicted block that others wait for is wanted again.
func (s *suspended) charge(h *held) []Want {
	a := s.accounts[h.from]
	if a == nil {
		a = &account{}
		s.accounts[h.from] = a
	}
	a.blocks = append(a.blocks, h)
	a.bytes += len(h.Bytes())
	var wants []Want
	for len(a.blocks) > maxSuspended || a.bytes > s.maxBytes {
		victim := slices.MaxFunc(a.blocks, func(x, y *held) int { return x.Compare(y.Ref) })
		s.abandon(victim)
		if waiters := s.waiters[victim.Ref]; len(waiters) > 0 {
			wants = append(wants, Want{victim.Ref, waiters[0].from})
		}
	}
	return wants
}

// transfer books a suspended block to another sender.
func (s *suspended) transfer(ref block.Ref, to peer.ID) []Want {
	h := s.blocks[ref]
	if h == nil || h.from == "" || h.from == to {
		return nil
	}
	s.refund(h)
	h.from = to
	return s.charge(h)
}

// release notes that a parent is accepted or waived, and returns the blocks
// that waited for nothing else.
func (s *suspended) release(parent block.Ref) []block.Verified {
	var ready []block.Verified
	for _, h := range s.waiters[parent] {
		if h.missing--; h.missing == 0 {
			s.remove(h)
			ready = append(ready, h.Verified)
		}
	}
	delete(s.waiters, parent)
	return ready
}

// collect drops the blocks at or below floor, and waives such parents.
func (s *suspended) collect(floor block.Round) []block.Verified {
	for _, h := range s.blocks {
		if h.Round <= floor {
			s.abandon(h)
		}
	}
	var waived []block.Ref
	for ref := range s.waiters {
		if ref.Round <= floor {
			waived = append(waived, ref)
		}
	}
	slices.SortFunc(waived, block.Ref.Compare)
	var ready []block.Verified
	for _, ref := range waived {
		ready = append(ready, s.release(ref)...)
	}
	return ready
}

// abandon forgets a block that still waits.
func (s *suspended) abandon(h *held) {
	for _, ref := range h.Parents {
		if rest := without(s.waiters[ref], h); len(rest) > 0 {
			s.waiters[ref] = rest
		} else {
			delete(s.waiters, ref)
		}
	}
	s.remove(h)
}

func (s *suspended) remove(h *held) {
	delete(s.blocks, h.Ref)
	if at := (place{h.Round, h.Author}); s.places[at] == h {
		delete(s.places, at)
	}
	s.refund(h)
}

func (s *suspended) refund(h *held) {
	if a := s.accounts[h.from]; a != nil {
		a.bytes -= len(h.Bytes())
		if a.blocks = without(a.blocks, h); len(a.blocks) == 0 {
			delete(s.accounts, h.from)
		}
	}
}

func without(list []*held, h *held) []*held {
	if i := slices.Index(list, h); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
