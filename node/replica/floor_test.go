package replica

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestWithheldAncestorIsWaivedAndNoLongerRequested(t *testing.T) {
	s := newScript(t)
	s.play(1, true, 1, 2, 3)
	withheld := s.sign(s.next(2, 3))
	s.play(2, true, 1, 2)

	// Validator 3 builds on the withheld block, and sends five rounds at once.
	var chain []block.Verified
	last, round := withheld.Ref, block.Round(3)
	for ; round < 8; round++ {
		b := s.sign(s.draft(round, last))
		chain, last = append(chain, b), b.Ref
		s.play(round, true, 1, 2)
	}
	for _, b := range chain {
		s.send(b)
	}
	s.wait(time.Second)
	if v := s.View(); v.Suspended != len(chain) || s.asked[withheld.Ref] == 0 {
		t.Fatalf("%d blocks wait, and the ancestor was requested %d times", v.Suspended, s.asked[withheld.Ref])
	}

	for ; s.View().Floor < withheld.Round && round < 30; round++ {
		s.play(round, true, 1, 2)
	}
	requests := s.asked[withheld.Ref]
	s.play(round, true, 1, 2)
	s.wait(10 * s.timings.MaxRetry)
	if v := s.View(); v.Suspended+v.Wanted > 0 || s.asked[withheld.Ref] != requests {
		t.Errorf("%d suspended, %d wanted, %d more requests", v.Suspended, v.Wanted, s.asked[withheld.Ref]-requests)
	}
	// Signing refuses an invalid block, so these are valid if their parents exist.
	if latest := s.own[len(s.own)-1]; latest.Round != round+1 {
		t.Errorf("the last proposal is %s, after round %d", latest.Ref, round)
	}
	linked := false
	for _, b := range s.own[1:] {
		linked = linked || slices.Contains(b.Parents, last)
		if slices.ContainsFunc(b.Parents, func(p block.Ref) bool { return !s.accepted[p] }) {
			t.Errorf("%s links a block that is not stored", b.Ref)
		}
	}
	if !linked {
		t.Error("no proposal links the released chain")
	}
}

func TestUncertifiedCommitWaivesNoParent(t *testing.T) {
	s := newScript(t)
	round := block.Round(1)
	for ; round < 3*scriptDepth; round++ {
		s.play(round, false, 1, 2, 3)
	}
	v := s.View()
	if v.Certified.Index != 0 || v.Tip.Leader.Round <= scriptDepth {
		t.Fatalf("commit %d of round %d is the tip, and %d is certified", v.Tip.Index, v.Tip.Leader.Round, v.Certified.Index)
	}
	bait := s.sign(s.draft(round, block.Ref{Round: v.Tip.Leader.Round - scriptDepth, Author: 3, Digest: block.Digest{1}}))
	s.send(bait)
	s.play(round, false, 1, 2)
	if own := s.own[len(s.own)-1]; own.Round != round+1 || slices.Contains(own.Parents, bait.Ref) || s.accepted[bait.Ref] {
		t.Fatalf("after %s, the proposal is %s on %v", bait.Ref, own.Ref, own.Parents)
	}

	// Once a quorum has voted for the commit, all will waive the parent.
	s.play(round+1, true, 1, 2)
	if !s.accepted[bait.Ref] {
		t.Errorf("%s still waits with the floor at %d", bait.Ref, s.View().Floor)
	}
}
