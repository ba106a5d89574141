package replica

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// Validator 3 gives validator 1 a chain of twins, and leaves. The chain fits no
// buffer, and the next round needs the block of 1 that links it.
func TestAChainOfTwinsOfAnyLengthIsRepaired(t *testing.T) {
	const rounds = 20
	for _, room := range []int{1, 1000, 4000, 1 << 20} {
		s := newScript(t, func(c *Config) {
			c.Genesis.Protocol.Depth, c.Limits.SuspendedBytes, c.Limits.TwinCredit = 100, room, 8
		})
		theirs, last := newMemoryDisk(), block.Ref{Author: 3}
		for r := block.Round(1); r <= rounds; r++ {
			d := s.draft(r, last)
			d.Timestamp++
			twin := s.sign(d)
			theirs.blocks[twin.Ref], last = twin, twin.Ref
			s.send(s.sign(s.draft(r, block.Ref{Author: 3})))
			s.play(r, true, 1, 2)
		}
		d := s.next(rounds+1, 1)
		d.Parents = append(d.Parents, last)
		linker := s.sign(d)
		theirs.blocks[linker.Ref] = linker
		s.serve(theirs, nil, func(id peer.ID, _ block.Ref) bool { return id == s.id(1) })
		s.send(linker)
		s.play(rounds+1, true, 2)
		s.wait(5 * time.Second)
		if v := s.View(); v.Round != rounds+1 {
			t.Errorf("with room for %d bytes, round %d is the last with a quorum, and %d blocks wait", room, v.Round, v.Suspended)
		}
	}
}

func TestNothingIsAskedForAgainWhileTheLinkIsBusy(t *testing.T) {
	ahead, certified := history(t, 40)
	s := newScript(t)
	s.serve(ahead, func(peer.ID) bool { return true }, func(peer.ID, block.Ref) bool { return false })
	for a := block.Author(1); a < 4; a++ {
		s.tell(s.id(a), message.Status{Certified: certified})
	}
	s.wait(50 * time.Millisecond)
	asked := s.counters.Requested
	for range 40 { // 1 Mbit/s
		s.OnReceiving(s.clock, s.id(1), 62_500)
		s.wait(500 * time.Millisecond)
	}
	if asked == 0 || s.counters.Requested != asked {
		t.Fatalf("%d blocks were asked for at first, and %d in all", asked, s.counters.Requested)
	}
	s.serve(ahead, func(peer.ID) bool { return true }, func(peer.ID, block.Ref) bool { return true })
	s.wait(7 * time.Second) // past the deadline of the requests that got no answer
	s.wantCertified(certified)
}

// After one request too many, second copies fill the link. If they were taken for
// silence, each deadline would bring on the next.
func TestSecondCopiesCountAsProgress(t *testing.T) {
	ahead, certified := history(t, 40)
	s := newScript(t)
	s.serve(ahead, func(peer.ID) bool { return true }, func(peer.ID, block.Ref) bool { return false })
	s.tell(s.id(1), message.Status{Certified: certified})
	s.wait(50 * time.Millisecond)
	again := ahead.blocks[slices.MinFunc(slices.Collect(maps.Keys(ahead.blocks)), block.Ref.Compare)]
	var asked uint64
	for turn := range 20 {
		for range 62_500 / len(again.Bytes()) { // 1 Mbit/s
			s.OnBlock(s.clock, s.id(1), again, true)
		}
		s.wait(500 * time.Millisecond)
		if turn == 0 {
			asked = s.counters.Requested
		}
	}
	if asked == 0 || s.counters.Requested != asked {
		t.Fatalf("%d blocks were asked for at first, and %d in all", asked, s.counters.Requested)
	}
}

func TestAnEmptyAnswerMovesOnToTheNextHolderAtOnce(t *testing.T) {
	s := newScript(t)
	s.play(1, true, 1, 2)
	hidden := s.sign(s.draft(1, block.Ref{Author: 3}))
	s.rounds[1] = append(s.rounds[1], hidden.Ref)
	var asked []peer.ID
	s.react = func(out Effects) {
		for _, f := range out.BlockFetches {
			asked = append(asked, f.To)
			s.OnFetchEnded(s.clock, f.To, f.Request)
		}
	}
	s.send(s.sign(s.next(2, 1)))
	s.send(s.sign(s.next(2, 2)))
	s.wait(s.timings.Grace + 20*time.Millisecond)
	if len(asked) != 2 || asked[0] == asked[1] {
		t.Errorf("it has asked %v", asked)
	}
}
