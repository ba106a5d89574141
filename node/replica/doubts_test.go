package replica

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/message"
)

// deliveries returns where the commits from now on are gathered.
func (s *script) deliveries() *[]*block.Delivery {
	var all []*block.Delivery
	s.react = func(out Effects) { all = append(all, out.Deliver...) }
	return &all
}

// The paper's integrity theorem delivers one block for each author and round.
func TestBothTwinsAreDelivered(t *testing.T) {
	s := newScript(t)
	commits := s.deliveries()
	var twins []block.Verified
	for _, text := range []string{"one", "other"} {
		tx, err := block.NewTx(block.KindData, []byte(text))
		s.check(err)
		d := s.next(1, 3)
		d.Txs = []block.Tx{tx}
		twins = append(twins, s.sign(d))
	}
	s.send(twins[0])
	s.play(1, true, 1, 2)
	linking := s.next(2, 2)
	linking.Parents = append(linking.Parents, twins[1].Ref)
	b := s.sign(linking)
	s.send(b)
	s.send(twins[1])
	s.rounds[1], s.rounds[2] = append(s.rounds[1], twins[0].Ref), append(s.rounds[2], b.Ref)
	s.play(2, true, 1, 3)
	for r := block.Round(3); r < 8; r++ {
		s.play(r, true, 1, 2, 3)
	}
	for i, twin := range twins {
		if !slices.ContainsFunc(*commits, func(d *block.Delivery) bool { return slices.Contains(d.Blocks, twin.Block()) }) {
			t.Errorf("twin %d is in none of %d commits", i, len(*commits))
		}
	}
}

// The parents of round 1 have no clocks. Were such a time the epoch's start, an
// epoch that follows a long halt would close at once.
func TestLeadersOfRoundOneTakeThePreviousTimeAndDoNotStartTheEpoch(t *testing.T) {
	var previous block.Timestamp
	s := newScript(t, func(cfg *Config) {
		cfg.Genesis.Time = cfg.Genesis.Time.Add(-24 * time.Hour)
		previous = block.TimestampOf(cfg.Genesis.Time)
	})
	commits, started := s.deliveries(), block.TimestampOf(s.clock)
	for r := range block.Round(6) {
		s.play(r+1, true, 1, 2, 3)
	}
	var early, later int
	for _, d := range *commits {
		switch {
		case d.Leader.Round == 1 && d.Timestamp == previous:
			early++
		case d.Leader.Round > 1 && d.Timestamp >= started:
			later++
		default:
			t.Errorf("the leader of round %d has the time %d", d.Leader.Round, d.Timestamp)
		}
	}
	if early == 0 || later == 0 || s.View().Closing {
		t.Errorf("%d commits with the previous time and %d with their own; closing is %t", early, later, s.View().Closing)
	}
}

// A block without the bit would count as a certificate, though the epoch may end
// without it. We have yet to make the commit that started the change.
func TestTheBitOfAForgottenBlockIsKept(t *testing.T) {
	for _, restart := range []bool{false, true} {
		s := newScript(t)
		var unheard []block.Verified
		for a := block.Author(1); a < 4; a++ {
			b := s.sign(s.next(1, a))
			unheard, s.rounds[1] = append(unheard, b), append(s.rounds[1], b.Ref)
		}
		d := s.next(2, 0)
		d.EpochChange = true
		forgotten := s.sign(d)
		s.own, s.rounds[2] = nil, []block.Ref{forgotten.Ref}
		s.tell(s.id(1), message.Status{Yours: forgotten.Header})
		s.wait(0)
		if restart {
			s.open(s.cfg)
		}
		for _, b := range unheard {
			s.send(b)
		}
		s.wait(time.Second) // it could sign round 2 now
		s.OnBlock(s.clock, s.id(1), forgotten, true)
		for r := block.Round(2); r < 5; r++ {
			s.play(r, true, 1, 2, 3)
		}
		if len(s.own) == 0 || s.own[0].Parents[0] != forgotten.Ref {
			t.Fatalf("restart %t: our %d blocks do not go on from the forgotten one", restart, len(s.own))
		}
		if slices.ContainsFunc(s.own, func(b block.Verified) bool { return !b.EpochChange }) {
			t.Errorf("restart %t: a block of ours lacks the bit", restart)
		}
	}
}

// reopenUnanswered restarts the replica, and nobody tells it its last block.
func (s *script) reopenUnanswered() {
	var err error
	s.Replica, err = Open(s.cfg, s.clock)
	s.check(err)
	for a := block.Author(1); a < 4; a++ {
		s.OnPeer(s.id(a), true)
	}
}

// A restart loads no block below the floor. Hearing of our own must not put us
// out of the fast path.
func TestOurLastBlockIsRememberedBelowTheFloor(t *testing.T) {
	s := newScript(t)
	last := s.own[0]
	s.reopenUnanswered()
	for r := range block.Round(3 * scriptDepth) {
		s.play(r+1, true, 1, 2, 3)
	}
	if len(s.own) != 1 || s.View().Floor < last.Round {
		t.Fatalf("%d blocks of ours, and the floor is %d", len(s.own), s.View().Floor)
	}
	s.reopenUnanswered()
	for a := block.Author(1); a < 4; a++ {
		s.tell(s.id(a), message.Status{Yours: last.Header})
	}
	s.wait(time.Second)
	if s.View().DataLost || len(s.own) == 1 || s.own[1].Parents[0] != last.Ref {
		t.Errorf("data lost is %t, and %d blocks do not go on from our last", s.View().DataLost, len(s.own)-1)
	}
}

func TestAMemberIsToldItsLastBlockFromBelowTheFloor(t *testing.T) {
	s := newScript(t)
	last := s.sign(s.next(1, 3))
	s.send(last)
	for r := range block.Round(3 * scriptDepth) {
		s.play(r+1, true, 1, 2)
	}
	if s.View().Floor < last.Round {
		t.Fatalf("the floor is %d", s.View().Floor)
	}
	told := false
	s.react = func(out Effects) {
		for _, g := range out.Greetings {
			told = told || g.To == s.id(3) && g.Status.Yours != nil && g.Status.Yours.Ref == last.Ref
		}
	}
	s.open(s.cfg)
	if !told {
		t.Error("a restart has made us forget it")
	}
}

// Members 1 and 2 are most of the others, and may both be faulty.
func TestAnswersAboutOurLastBlockCountByStake(t *testing.T) {
	s := newScript(t, func(cfg *Config) { cfg.Genesis.Validators[3].Stake = 7 })
	s.disk, s.own = newMemoryDisk(), nil
	s.cfg.Disk = s.disk
	s.reopenUnanswered()
	for range 5 {
		s.tell(s.id(1), message.Status{})
		s.tell(s.id(2), message.Status{})
		s.wait(time.Second)
	}
	if len(s.own) > 0 {
		t.Fatal("we sign on the word of a fifth of the stake")
	}
	s.tell(s.id(3), message.Status{})
	s.wait(time.Second)
	if len(s.own) == 0 {
		t.Error("we do not sign though all have answered")
	}
}
