package consensus

import (
	"cmp"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// suspended holds the blocks whose parents have not all arrived.
//
// It never forgets one above the floor. Their number is bounded anyway, by the
// horizon and the credit for twins, so only their bodies need a limit. A block
// that loses its body keeps its links, and is wanted again once its history is
// in. Repair thus walks down a history of any size, and comes back up.
type suspended struct {
	blocks map[block.Ref]*held
	places map[place]*held     // the first held block of an author and round
	waits  map[block.Ref]*wait // by the parent that is waited for
	// Bodies are charged to their sender and not their author, so that a faulty
	// peer's junk can crowd out only its own.
	accounts        map[peer.ID]*account // by member
	strangers       *account             // one for all, since identities cost nothing
	bytes, maxBytes int                  // of all accounts, and the limit of each
}

type place struct {
	round  block.Round
	author block.Author
}

type held struct {
	*block.Header
	parents []block.Ref
	body    block.Verified // zero once evicted
	from    peer.ID        // who sent the body; empty if no limit applies
	weight  int
	missing int
	// holders are the members that have the block and its history, if they are
	// honest: its author, its sender, and the holders of each block that links it.
	holders block.AuthorSet
}

func (h *held) hasBody() bool { return h.body.Block() != nil }

// wait is the blocks that wait for one parent, and all their holders.
type wait struct {
	blocks  []*held
	holders block.AuthorSet
}

type account struct {
	blocks []*held
	bytes  int
}

func newSuspended(c *block.Committee) suspended {
	s := suspended{
		blocks: map[block.Ref]*held{}, places: map[place]*held{}, waits: map[block.Ref]*wait{},
		accounts: map[peer.ID]*account{}, strangers: &account{},
	}
	for _, m := range c.Members() {
		s.accounts[m.ID] = &account{}
	}
	return s
}

func (s *suspended) account(from peer.ID) *account { return cmp.Or(s.accounts[from], s.strangers) }

// holders returns who must have a block, and whether to fetch it now.
func (s *suspended) holders(ref block.Ref) (_ block.AuthorSet, wanted bool) {
	if h := s.blocks[ref]; h != nil {
		return h.holders, h.missing == 0
	}
	if w := s.waits[ref]; w != nil {
		return w.holders, true
	}
	return block.AuthorSet{}, false
}

func (s *suspended) at(r block.Round, a block.Author) *block.Header {
	if h := s.places[place{r, a}]; h != nil {
		return h.Header
	}
	return nil
}

// hold suspends a block, and reports what must now be fetched.
func (s *suspended) hold(b block.Verified, missing []block.Ref, from peer.ID, holders block.AuthorSet, g *Growth) {
	linkers, _ := s.holders(b.Ref)
	h := &held{Header: b.Header, parents: b.Parents, weight: weigh(b), missing: len(missing), holders: holders.Union(linkers)}
	s.blocks[b.Ref] = h
	if at := (place{b.Round, b.Author}); s.places[at] == nil {
		s.places[at] = h
	}
	for _, ref := range missing {
		if s.waits[ref] == nil {
			s.waits[ref] = &wait{}
		}
		s.waits[ref].blocks = append(s.waits[ref].blocks, h)
	}
	s.charge(h, b, from)
	s.spread(h, from, g)
}

// spread hands a block's holders down its suspended history. Whatever is wanted
// at the bottom has new peers to be asked of.
func (s *suspended) spread(top *held, from peer.ID, g *Growth) {
	for queue := []*held{top}; len(queue) > 0; queue = queue[1:] {
		for _, ref := range queue[0].parents {
			w := s.waits[ref]
			if w == nil || w.holders.Union(top.holders) == w.holders {
				continue
			}
			w.holders = w.holders.Union(top.holders)
			parent := s.blocks[ref]
			if parent != nil {
				parent.holders = parent.holders.Union(top.holders)
				queue = append(queue, parent)
			}
			if parent == nil || parent.missing == 0 {
				g.Missing = append(g.Missing, Want{ref, from})
			}
		}
	}
}

// charge gives a block its body, at a sender's cost. Over the limit it evicts the
// sender's highest bodies, since the lowest are the nearest to being accepted.
func (s *suspended) charge(h *held, body block.Verified, from peer.ID) {
	s.evict(h)
	h.body, h.from = body, from
	if from == "" {
		return
	}
	a := s.account(from)
	a.blocks = append(a.blocks, h)
	a.bytes += footprint(body)
	s.bytes += footprint(body)
	for a.bytes > s.maxBytes {
		s.evict(slices.MaxFunc(a.blocks, func(x, y *held) int { return x.Compare(y.Ref) }))
	}
}

// evict drops a block's body.
func (s *suspended) evict(h *held) {
	if h.from != "" && h.hasBody() {
		a := s.account(h.from)
		a.bytes -= footprint(h.body)
		s.bytes -= footprint(h.body)
		a.blocks = without(a.blocks, h)
	}
	h.body = block.Verified{}
}

// release notes that a parent is accepted or waived. Of the blocks that waited
// for nothing else, it returns those with a body, and wants the others again.
func (s *suspended) release(parent block.Ref, g *Growth) []block.Verified {
	w := s.waits[parent]
	if w == nil {
		return nil
	}
	delete(s.waits, parent)
	var ready []block.Verified
	for _, h := range w.blocks {
		h.missing--
		switch {
		case h.missing > 0:
		case h.hasBody():
			ready = append(ready, h.body)
			s.remove(h)
		default:
			g.Missing = append(g.Missing, Want{h.Ref, h.from})
		}
	}
	return ready
}

// collect drops the blocks at or below floor, and waives such parents.
func (s *suspended) collect(floor block.Round, g *Growth) []block.Verified {
	for _, h := range s.blocks {
		if h.Round <= floor {
			s.abandon(h)
		}
	}
	var waived []block.Ref
	for ref := range s.waits {
		if ref.Round <= floor {
			waived = append(waived, ref)
		}
	}
	slices.SortFunc(waived, block.Ref.Compare)
	var ready []block.Verified
	for _, ref := range waived {
		ready = append(ready, s.release(ref, g)...)
	}
	return ready
}

// abandon forgets a block that still waits.
func (s *suspended) abandon(h *held) {
	for _, ref := range h.parents {
		if w := s.waits[ref]; w != nil {
			w.blocks = without(w.blocks, h)
		}
	}
	s.remove(h)
}

func (s *suspended) remove(h *held) {
	delete(s.blocks, h.Ref)
	if at := (place{h.Round, h.Author}); s.places[at] == h {
		delete(s.places, at)
	}
	s.evict(h)
}

func without(list []*held, h *held) []*held {
	if i := slices.Index(list, h); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
