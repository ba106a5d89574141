package replica

import (
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

const scriptDepth = 6

// script runs validator 0 of four, and lets a test sign for the other three.
type script struct {
	testing.TB
	*Replica
	clock   time.Time
	signers []*block.Signer
	disk    *memoryDisk
	// react, if set, sees the effects of each step once they are stored.
	react func(Effects)

	rounds   map[block.Round][]block.Ref // the blocks for others to link
	own      []block.Verified
	accepted map[block.Ref]bool
	asked    map[block.Ref]int
}

func newScript(tb testing.TB, options ...func(*Config)) *script {
	s := &script{
		TB: tb, clock: time.Unix(1e9, 0), disk: newMemoryDisk(),
		rounds: map[block.Round][]block.Ref{}, accepted: map[block.Ref]bool{}, asked: map[block.Ref]int{},
	}
	var members []block.Member
	for a := range block.Author(4) {
		s.signers = append(s.signers, block.NewSigner([32]byte{byte(a)}))
		members = append(members, block.Member{ID: s.signers[a].ID(), Stake: 1})
		s.rounds[0] = append(s.rounds[0], block.Ref{Author: a})
	}
	g := genesis.New("script", s.clock, members)
	g.Protocol.Depth, g.Protocol.VoteWindow, g.Protocol.ReputationRounds = scriptDepth, scriptDepth-1, 0
	pacing := consensus.Pacing{LeaderTimeout: time.Millisecond, IdleInterval: time.Millisecond, MinInterval: time.Millisecond}
	cfg := Config{Genesis: g, Signer: s.signers[0], Pacing: pacing, Disk: s.disk, Pool: emptyPool{}}
	for _, option := range options {
		option(&cfg)
	}
	cfg.Machine = ledger.New(g)
	s.open(cfg)
	return s
}

// open starts the replica on its disk, and connects the other three.
func (s *script) open(cfg Config) {
	var err error
	s.Replica, err = Open(cfg, s.clock)
	s.check(err)
	for a := block.Author(1); a < 4; a++ {
		s.OnPeer(s.id(a), true)
		s.tell(s.id(a), message.Status{})
	}
	s.wait(0)
}

func (s *script) id(a block.Author) peer.ID { return s.signers[a].ID() }

func (s *script) tell(from peer.ID, status message.Status) {
	s.Helper()
	verified, err := VerifyStatus(s.Committee(), from, status)
	s.check(err)
	s.OnStatus(s.clock, verified)
}

func (s *script) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// wait steps the replica every 10 ms, from now until d has passed.
func (s *script) wait(d time.Duration) {
	for end := s.clock.Add(d); ; s.clock = s.clock.Add(10 * time.Millisecond) {
		out, err := s.Step(s.clock)
		s.check(err)
		for _, b := range out.Publish {
			s.own, s.rounds[b.Round] = append(s.own, b), append(s.rounds[b.Round], b.Ref)
		}
		for _, b := range out.Write.Blocks {
			s.accepted[b.Ref] = true
		}
		s.disk.write(out.Write)
		for _, f := range out.BlockFetches {
			for _, ref := range f.Request.Blocks {
				s.asked[ref]++
			}
		}
		if s.react != nil {
			s.react(out)
		}
		if !s.clock.Before(end) {
			return
		}
	}
}

// draft links first, which must be the author's own, and the others' blocks of
// the round before. It votes for no commit.
func (s *script) draft(round block.Round, first block.Ref) block.Draft {
	d := block.Draft{Round: round, Timestamp: block.TimestampOf(s.clock), Parents: []block.Ref{first}}
	for _, p := range s.rounds[round-1] {
		if p.Author != first.Author {
			d.Parents = append(d.Parents, p)
		}
	}
	return d
}

// next drafts an author's block on its own of the round before.
func (s *script) next(round block.Round, a block.Author) block.Draft {
	previous := s.rounds[round-1]
	return s.draft(round, previous[slices.IndexFunc(previous, func(p block.Ref) bool { return p.Author == a })])
}

func (s *script) sign(d block.Draft) block.Verified {
	s.Helper()
	b, err := s.signers[d.Parents[0].Author].Sign(s.Committee(), d)
	s.check(err)
	return b
}

func (s *script) send(b block.Verified) { s.OnBlock(s.clock, s.id(b.Author), b, false) }

// play sends a round of honest blocks. They vote for the replica's tip if
// certify is set.
func (s *script) play(round block.Round, certify bool, authors ...block.Author) {
	for _, a := range authors {
		d := s.next(round, a)
		if certify {
			d.Commit = s.View().Tip.Vote()
		}
		b := s.sign(d)
		s.rounds[round] = append(s.rounds[round], b.Ref)
		s.send(b)
	}
	s.wait(50 * time.Millisecond)
}

type emptyPool struct{}

func (emptyPool) Take(_, _ int) []block.Tx { return nil }
func (emptyPool) Empty() bool              { return true }
