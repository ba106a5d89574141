package replica

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
	"github.com/mysticeti-go/mysticeti/node/replica/internal/repair"
)

// The peers that answered at the start had not seen it, and we have moved on.
func TestAForgottenBlockBelowOurLatestShowsTheLoss(t *testing.T) {
	s := newScript(t)
	for r := range block.Round(3) {
		s.play(r+1, true, 1, 2, 3)
	}
	s.OnBlock(s.clock, s.id(1), s.own[1], false)
	if s.wait(0); s.View().DataLost {
		t.Fatal("a block that we remember counts as lost")
	}
	d := s.next(2, 0)
	d.Timestamp += block.Timestamp(time.Hour.Milliseconds())
	s.OnBlock(s.clock, s.id(1), s.sign(d), false)
	s.wait(0)
	if s.open(s.cfg); !s.View().DataLost {
		t.Error("it would vote without the locks of that block")
	}
}

func TestOnlyAVerifiedHeaderShowsALoss(t *testing.T) {
	s := newScript(t)
	forgotten := s.sign(block.Draft{Round: 9, Parents: []block.Ref{{Round: 8}, {Round: 8, Author: 1}, {Round: 8, Author: 2}}})
	raw := slices.Clone(forgotten.Header.Bytes())
	raw[0]++
	forged, err := block.DecodeHeader(raw)
	s.check(err)
	if _, err := VerifyStatus(s.Committee(), s.id(1), message.Status{Yours: forged}); !errors.Is(err, block.ErrForged) {
		t.Errorf("a forged header from a member gives %v", err)
	}
	s.tell("stranger", message.Status{Yours: forged})
	s.tell(s.id(1), message.Status{Epoch: 1, Yours: forged})
	if s.View().DataLost {
		t.Fatal("a header that nobody checked counts")
	}
	if s.tell(s.id(1), message.Status{Yours: forgotten.Header}); !s.View().DataLost {
		t.Error("the real header does not count")
	}
}

// The driver's committee can lag behind the replica's at the start of an epoch.
func TestAStatusCheckedInAnotherEpochIsNoAnswer(t *testing.T) {
	s := newScript(t)
	other, err := block.NewCommittee(s.Committee().Network(), 1, s.Committee().Members())
	s.check(err)
	for checker, signs := range map[*block.Committee]bool{other: false, s.Committee(): true} {
		cfg := s.cfg
		cfg.Disk = newMemoryDisk()
		r, err := Open(cfg, s.clock)
		s.check(err)
		for a := block.Author(1); a < 4; a++ {
			status, err := VerifyStatus(checker, s.id(a), message.Status{})
			s.check(err)
			r.OnStatus(s.clock, status)
		}
		out, err := r.Step(s.clock)
		if s.check(err); len(out.Publish) > 0 != signs {
			t.Errorf("checked in epoch %d, the answers lead to %d blocks", checker.Epoch(), len(out.Publish))
		}
	}
}

// The others are a quorum without us, so no round stalls.
func TestLostAnswersAreAskedForAgainWhileRoundsGoOn(t *testing.T) {
	s := newScript(t)
	cfg := s.cfg
	s.disk = newMemoryDisk()
	cfg.Disk, s.own, s.rounds[1] = s.disk, nil, nil
	var err error
	s.Replica, err = Open(cfg, s.clock)
	s.check(err)
	for a := block.Author(1); a < 4; a++ {
		s.OnPeer(s.id(a), true)
	}
	s.wait(0) // nobody answers these greetings
	s.react = func(out Effects) {
		for _, g := range out.Greetings {
			if g.Status.Ask {
				s.tell(g.To, message.Status{})
			}
		}
	}
	for r := range repair.UnheardRounds + 1 {
		s.play(r+1, true, 1, 2, 3)
	}
	if s.counters.Stalls > 0 || len(s.own) == 0 {
		t.Errorf("%d blocks of ours after %d stalls, want some after none", len(s.own), s.counters.Stalls)
	}
}
