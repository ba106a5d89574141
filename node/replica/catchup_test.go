package replica

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// history returns the disk of a follower that saw validators 1 to 3 play some
// rounds alone, and its certified index.
func history(t testing.TB, rounds block.Round, options ...func(*Config)) (*memoryDisk, block.Index) {
	s := newScript(t, append(options, func(c *Config) { c.Signer = block.NewSigner([32]byte{99}) })...)
	for r := range rounds {
		s.play(r+1, true, 1, 2, 3)
	}
	return s.disk, s.View().Certified.Index
}

// serve has peers answer requests from a disk, if they are willing.
func (s *script) serve(d *memoryDisk, ranges func(peer.ID) bool, blocks func(peer.ID, block.Ref) bool) {
	s.react = func(out Effects) {
		for _, f := range out.CommitFetches {
			if ranges(f.To) {
				commits, err := ServeCommits(d, f.From)
				s.check(err)
				verified, err := VerifyRange(s.Committee(), commits)
				s.check(err)
				s.OnCommits(f.To, verified)
			}
		}
		for _, f := range out.BlockFetches {
			for _, ref := range f.Request.Blocks {
				if b, ok := d.blocks[ref]; ok && blocks(f.To, ref) {
					s.OnBlock(s.clock, f.To, b, true)
				}
			}
		}
	}
}

func (s *script) wantCertified(want block.Index) {
	s.Helper()
	if v := s.View(); v.Certified.Index != want {
		s.Fatalf("commit %d of %d is certified, and %d are queued", v.Certified.Index, want, v.Queued)
	}
}

// A faulty member can complete a certificate with a vote that it shows to nobody
// else. The honest voters then hold the blocks, and claim nothing.
func TestBlocksOfCertifiedCommitsComeFromMembersThatClaimNothing(t *testing.T) {
	ahead, certified := history(t, 40)
	s := newScript(t)
	faulty := s.id(3)
	s.serve(ahead, func(id peer.ID) bool { return id == faulty }, func(id peer.ID, _ block.Ref) bool { return id != faulty })
	s.tell(faulty, message.Status{Certified: certified})
	s.wait(50 * time.Millisecond)
	if !s.View().CatchingUp {
		t.Fatal("the range does not hold up the validator's proposals")
	}
	s.wait(5 * time.Second)
	s.wantCertified(certified)
}

// Others may need that certificate: we can link blocks that only our floor lets in.
func TestRestartWithinARangeKeepsItsCertificate(t *testing.T) {
	ahead, certified := history(t, 40)
	s := newScript(t)
	faulty := s.id(3)
	s.serve(ahead, func(id peer.ID) bool { return id == faulty }, func(_ peer.ID, ref block.Ref) bool { return ref.Round < 20 })
	s.tell(faulty, message.Status{Certified: certified})
	s.wait(time.Second)
	before := s.View()
	if before.Floor == 0 || before.Certified.Index == certified {
		t.Fatalf("the floor is %d, at commit %d of %d", before.Floor, before.Certified.Index, certified)
	}

	s.serve(ahead, func(peer.ID) bool { return false }, func(id peer.ID, _ block.Ref) bool { return id != faulty })
	s.open(s.cfg)
	s.wait(5 * time.Second)
	served, err := ServeCommits(s.disk, 1)
	s.check(err)
	if len(served.Commits) < int(before.Certified.Index) {
		t.Errorf("it proves %d commits, and its floor rests on commit %d", len(served.Commits), before.Certified.Index)
	}
	s.check(s.disk.Scan(prefixRange, func(key string, _ []byte) error { return fmt.Errorf("%q outlasts its commits", key) }))
}

// A range of one commit is not stored, so a stored one behind it follows nothing after a restart.
func TestRestartWithARangeBehindASingleCommit(t *testing.T) {
	ahead, certified := history(t, 40, func(c *Config) { c.Genesis.Protocol.Slots = 1 })
	s := newScript(t, func(c *Config) { c.Genesis.Protocol.Slots = 1 })
	long, err := ServeCommits(ahead, 1)
	s.check(err)
	for _, commits := range []message.CommitRange{{Commits: long.Commits[:1], Certificate: ahead.certificates[0]}, long} {
		verified, err := VerifyRange(s.Committee(), commits)
		s.check(err)
		s.OnCommits(s.id(1), verified)
	}
	if s.wait(0); s.disk.state[rangeKey(certified)] == nil {
		t.Fatal("the long range is not stored")
	}

	s.open(s.cfg)
	s.check(s.disk.Scan(prefixRange, func(key string, _ []byte) error { return fmt.Errorf("%q is kept, and follows nothing", key) }))
	s.serve(ahead, func(peer.ID) bool { return true }, func(peer.ID, block.Ref) bool { return true })
	s.tell(s.id(1), message.Status{Certified: certified})
	s.wait(5 * time.Second)
	s.wantCertified(certified)
}

// As after a snapshot. A range of an earlier epoch would fail the next start.
func TestLeavingAnEpochDropsItsRanges(t *testing.T) {
	ahead, certified := history(t, 6)
	s := newScript(t)
	s.serve(ahead, func(peer.ID) bool { return true }, func(peer.ID, block.Ref) bool { return false })
	s.tell(s.id(1), message.Status{Certified: certified})
	if s.wait(10 * time.Millisecond); s.disk.state[rangeKey(certified)] == nil {
		t.Fatal("the range is not stored")
	}
	s.nextEpoch(block.Record{Index: 1000, End: &block.EpochEnd{Committee: s.Committee().Members()}}.Seal())
	if s.wait(0); s.disk.state[rangeKey(certified)] != nil {
		t.Error("the range is still stored")
	}
}

// Identities are free, so each stranger that lies must not cost a turn of its own.
func TestStrangersThatClaimAndStallDoNotHoldUpCatchUp(t *testing.T) {
	ahead, certified := history(t, 40)
	s := newScript(t)
	members := []peer.ID{s.id(1), s.id(2), s.id(3)}
	member := func(id peer.ID) bool { return slices.Contains(members, id) }
	// A member's first answer is lost too, which puts it behind the strangers.
	lost := map[peer.ID]bool{}
	s.serve(ahead, func(id peer.ID) bool {
		again := lost[id]
		lost[id] = true
		return again && member(id)
	}, func(id peer.ID, _ block.Ref) bool { return member(id) })
	for i := range 200 {
		stranger := peer.ID(fmt.Sprint("stranger ", i))
		s.OnPeer(stranger, true)
		s.tell(stranger, message.Status{Certified: 1 << 60})
	}
	for _, id := range members {
		s.tell(id, message.Status{Certified: certified})
	}
	s.wait(5 * time.Second)
	s.wantCertified(certified)
}

// The driver's goroutines may pass on a peer's last words after its departure.
func TestNothingIsKeptOfAPeerThatHasGone(t *testing.T) {
	s := newScript(t)
	s.OnPeer("stranger", true)
	s.OnPeer("stranger", false)
	s.tell("stranger", message.Status{Certified: 1 << 60})
	s.react = func(out Effects) {
		if len(out.CommitFetches) > 0 {
			t.Fatalf("it asks %+v", out.CommitFetches)
		}
	}
	s.wait(time.Second)
}
