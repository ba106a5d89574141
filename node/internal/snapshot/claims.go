package snapshot

import (
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// claim is a peer's latest status. Nothing proves it.
type claim struct {
	peer                peer.ID
	epoch               block.Epoch
	earliest, certified block.Index
}

// claims has an entry for each connected peer at most.
type claims struct {
	mu     sync.Mutex
	byPeer map[peer.ID]claim
}

func (c *claims) note(from peer.ID, s message.Status) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byPeer[from] = claim{from, s.Epoch, s.Earliest, s.Certified}
}

func (c *claims) keep(connected []peer.ID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.byPeer, func(id peer.ID, _ claim) bool { return !slices.Contains(connected, id) })
}

// matching returns the claims that pass a test.
func (c *claims) matching(test func(claim) bool) (found []claim) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, cl := range c.byPeer {
		if test(cl) {
			found = append(found, cl)
		}
	}
	return found
}

// side is the peers that make one claim, and the stake of the members among them.
type side struct {
	peers int
	stake block.Stake
}

// sides parts the peers that are past a commit by whether they say that they still have it.
func (c *claims) sides(committee *block.Committee, index block.Index) (lack, have side) {
	for _, cl := range c.matching(func(cl claim) bool { return cl.certified >= index }) {
		s := &have
		if cl.earliest > index {
			s = &lack
		}
		s.peers++
		if author, ok := committee.Author(cl.peer); ok {
			s.stake += committee.Stake(author)
		}
	}
	return lack, have
}

// outweighs goes by stake, and by number only between equals, since identities
// are free. One peer alone outweighs nobody.
func (s side) outweighs(other side) bool {
	return s.peers > 1 && (s.stake > other.stake || s.stake == other.stake && s.peers > other.peers)
}

// sources returns whom to ask: members first, since strangers can be many, and
// by chance, so that those who failed us once do not come first for ever.
func (c *claims) sources(committee *block.Committee) []peer.ID {
	ahead := c.matching(func(cl claim) bool { return cl.epoch > committee.Epoch() })
	rand.Shuffle(len(ahead), func(i, j int) { ahead[i], ahead[j] = ahead[j], ahead[i] })
	var members, others []peer.ID
	for _, cl := range ahead {
		if _, ok := committee.Author(cl.peer); ok {
			members = append(members, cl.peer)
		} else {
			others = append(others, cl.peer)
		}
	}
	// Our committee may be long out of office, so it gets half of the first places.
	first := min(len(members), maxSources/2)
	return slices.Concat(members[:first], others, members[first:])
}

// tip returns the lower median of what members claim, or without any, of what
// everyone does. So a minority cannot raise it.
func (c *claims) tip(committee *block.Committee) block.Index {
	heard := c.matching(func(cl claim) bool { _, member := committee.Author(cl.peer); return member })
	if len(heard) == 0 {
		heard = c.matching(func(claim) bool { return true })
	}
	tips := []block.Index{0}
	for _, cl := range heard {
		tips = append(tips, cl.certified)
	}
	slices.Sort(tips)
	return tips[len(tips)/2]
}
