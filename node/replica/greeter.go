package replica

import (
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/peers"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/standing"
)

// greeter writes our status for peers, in one epoch.
type greeter struct {
	committee *block.Committee
	dag       *consensus.DAG
	chain     *consensus.Chain
	last      *lastBlocks
	book      *standing.Book
	peers     *peers.Table
	out       *Effects
}

// greet sends a peer our status, after our latest block if push is set.
func (s *greeter) greet(now time.Time, to peer.ID, ask, push bool) {
	s.out.Greetings = append(s.out.Greetings, s.greeting(now, to, ask, push))
}

// announce sends the members a status that names only some blocks.
func (s *greeter) announce(now time.Time, refs []block.Ref) {
	for _, id := range s.peers.Preferred() {
		if _, member := s.committee.Author(id); member {
			g := s.greeting(now, id, false, false)
			g.Status.Latest = refs
			s.out.Greetings = append(s.out.Greetings, g)
		}
	}
}

func (s *greeter) greeting(now time.Time, to peer.ID, ask, push bool) Greeting {
	g := Greeting{To: to, Status: message.Status{Epoch: s.committee.Epoch(), Certified: s.chain.Certified().Index, Ask: ask}}
	if author, member := s.committee.Author(to); member {
		g.Status.Latest, g.Status.Yours = s.dag.Latest(), s.dag.Highest(author)
		g.Status.Missed = s.book.Verdict(now).Missed
		if push {
			g.Block = s.last.own
		}
	}
	return g
}
