package replica

import (
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Validator 3 shows a chain of its blocks to leader 1 alone, which links it, and
// tries to delay our fetch past the leader timeout. If it could, it would have
// every honest leader skipped in turn.
func TestAFaultyMemberCannotHideAnHonestLeader(t *testing.T) {
	const round = 4 // led by 1 and 2
	for name, c := range map[string]struct {
		before, after func(s *script, hidden []block.Verified)
	}{
		"by making the network look busy": {before: func(s *script, _ []block.Verified) {
			tx, err := block.NewTx(block.KindData, make([]byte, block.MaxTxBytes))
			s.check(err)
			d := s.draft(1, block.Ref{Author: 3})
			d.Txs = slices.Repeat([]block.Tx{tx}, 7)
			s.send(s.sign(d))
		}},
		"by naming the block too": {after: func(s *script, hidden []block.Verified) {
			s.tell(s.id(3), message.Status{Latest: []block.Ref{hidden[1].Ref}})
		}},
		"by naming it long before": {before: func(s *script, hidden []block.Verified) {
			s.send(s.sign(block.Draft{Round: 9, Parents: []block.Ref{hidden[1].Ref, {Round: 8}, {Round: 8, Author: 1}, {Round: 8, Author: 2}}}))
			s.wait(10 * time.Second)
		}},
		"by sending junk and half of the chain first": {before: func(s *script, hidden []block.Verified) {
			s.flood(round + 2)
			s.send(hidden[1])
		}},
		"by sending junk and half of the chain after": {after: func(s *script, hidden []block.Verified) {
			s.flood(round + 2)
			s.send(hidden[1])
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t, func(c *Config) { c.Pacing.LeaderTimeout = 120 * time.Millisecond })
			for r := range block.Round(round - 1) {
				s.play(r+1, true, 1, 2)
			}
			hidden := []block.Verified{s.sign(s.draft(round-2, block.Ref{Author: 3}))}
			hidden = append(hidden, s.sign(s.draft(round-1, hidden[0].Ref)))
			d := s.next(round, 1)
			d.Parents = append(d.Parents, hidden[1].Ref)
			leader := s.sign(d)
			held := &memoryDisk{blocks: map[block.Ref]block.Verified{hidden[0].Ref: hidden[0], hidden[1].Ref: hidden[1]}}

			if c.before != nil {
				c.before(s, hidden)
			}
			s.serve(held, nil, func(id peer.ID, _ block.Ref) bool { return id == s.id(1) })
			if s.send(leader); c.after != nil {
				c.after(s, hidden)
			}
			s.send(s.sign(s.next(round, 2)))
			s.send(s.sign(s.draft(round, block.Ref{Author: 3}))) // which gives us a quorum without the leader
			s.wait(time.Second)
			if vote := s.own[round]; !slices.Contains(vote.Parents, leader.Ref) {
				t.Errorf("%s links %v, and not the leader", vote.Ref, vote.Parents)
			}
		})
	}
}

// With validator 3 silent, the round needs the block that links its chain.
func TestAStalledRoundAsksTheAuthorsOfItsSuspendedBlocks(t *testing.T) {
	s := newScript(t)
	s.play(1, true, 1, 2)
	s.play(2, true, 1, 2)
	hidden := s.sign(s.draft(1, block.Ref{Author: 3}))
	shown := s.sign(s.draft(2, hidden.Ref))
	d := s.next(3, 1)
	d.Parents = append(d.Parents, shown.Ref)
	s.flood(5)
	s.send(shown)
	s.send(s.sign(d))
	s.send(s.sign(s.next(3, 2)))
	s.serve(&memoryDisk{blocks: map[block.Ref]block.Verified{hidden.Ref: hidden}}, nil, func(id peer.ID, _ block.Ref) bool { return id == s.id(1) })
	s.wait(s.timings.Stall + 50*time.Millisecond)
	if round := s.View().Round; round != 3 {
		t.Errorf("round %d is the last with a quorum", round)
	}
}

// flood has validator 3 fill the rounds up to the horizon with invented parents.
func (s *script) flood(from block.Round) {
	for r := from; r < consensus.Horizon; r++ {
		d := block.Draft{Round: r}
		for _, a := range []block.Author{3, 2, 1, 0} {
			d.Parents = append(d.Parents, block.Ref{Round: r - 1, Author: a, Digest: block.Digest{1}})
		}
		s.send(s.sign(d))
	}
}
