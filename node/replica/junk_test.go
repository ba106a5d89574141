package replica

import (
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestJunkDoesNotCrowdOutARealParent(t *testing.T) {
	s := newScript(t)
	s.play(1, true, 1, 2, 3)
	parent := s.sign(s.next(2, 1))
	s.play(2, true, 2, 3)
	child := s.sign(s.draft(3, parent.Ref))
	s.send(child)
	before := s.View()

	for i := range 2000 {
		twin := s.next(2, 3)
		twin.Timestamp += block.Timestamp(i)
		s.send(s.sign(twin))
		for _, round := range []block.Round{1_000_000 + block.Round(i), 3 + block.Round(i)%consensus.Horizon} {
			d := block.Draft{Round: round}
			for _, a := range []block.Author{3, 2, 1} {
				d.Parents = append(d.Parents, block.Ref{Round: round - 1, Author: a, Digest: block.Digest{byte(i), byte(i >> 8)}})
			}
			s.send(s.sign(d))
		}
	}
	s.wait(s.timings.Grace + s.epoch.transit.Time())
	v, horizon := s.View(), int(consensus.Horizon)
	if v.Accepted != before.Accepted || v.Suspended < horizon-2 || v.Suspended > 1+horizon || v.Wanted > 1+3*horizon {
		t.Errorf("%d more accepted, %d suspended, %d wanted", v.Accepted-before.Accepted, v.Suspended, v.Wanted)
	}
	if s.asked[parent.Ref] != 1 {
		t.Errorf("the real parent was requested %d times in its first moment", s.asked[parent.Ref])
	}
	s.send(parent)
	s.wait(time.Second)
	if !s.accepted[child.Ref] {
		t.Error("the child was not accepted with its parent")
	}
}
