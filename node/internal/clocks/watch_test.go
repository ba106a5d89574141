package clocks

import (
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

const day = 24 * time.Hour

// scene is an idle network of four, as validator 0 sees it.
type scene struct {
	*Watch
	log   strings.Builder
	now   time.Time
	round block.Round
	tip   *block.Record

	off        [4]time.Duration // of each validator's clock
	lead, late time.Duration    // of commit time, and of all blocks
	silent     int              // how many of the last validators send nothing
	claim      block.Timestamp  // if set, the time in the last validator's blocks
	catchingUp bool
}

func newScene(t *testing.T) *scene {
	var members []block.Member
	for a := range byte(4) {
		members = append(members, block.Member{ID: block.NewSigner([32]byte{a}).ID(), Stake: 1})
	}
	committee, err := block.NewCommittee(block.Digest{1}, 0, members)
	if err != nil {
		t.Fatal(err)
	}
	s := &scene{now: time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC), tip: &block.Record{Timestamp: 1}}
	s.Watch = New(Config{
		Self: committee.ID(0), Patience: 3 * time.Second, Metrics: promauto.With(nil), Log: slog.New(slog.NewTextHandler(&s.log, nil)),
		View: func() *replica.View { return &replica.View{Committee: committee, Tip: s.tip} },
		Wall: func(now time.Time) time.Time { return now.Add(s.off[0]) },
	})
	return s
}

func (s *scene) run(d time.Duration) {
	for end := s.now.Add(d); s.now.Before(end); {
		s.now = s.now.Add(500 * time.Millisecond)
		s.round++
		made := s.now.Add(-s.late)
		s.tip = &block.Record{Index: s.tip.Index + 1, Leader: block.Ref{Round: s.round}, Timestamp: block.TimestampOf(made.Add(s.lead - time.Second))}
		out := replica.Effects{Deliver: []*block.Delivery{{Record: s.tip}}}
		for a, off := range s.off[:len(s.off)-s.silent] {
			draft := block.Draft{Round: s.round, Timestamp: block.TimestampOf(made.Add(off))}
			if s.round%2 == 0 {
				draft.Timestamp = max(draft.Timestamp, s.tip.Timestamp)
			}
			if a == 3 && s.claim != 0 {
				draft.Timestamp = s.claim
			}
			out.Write.Blocks = append(out.Write.Blocks, s.sign(a, draft))
		}
		s.Observe(&out, s.now)
		s.Check(s.now, !s.catchingUp)
	}
}

func (s *scene) sign(author int, d block.Draft) block.Verified {
	for a := range 4 {
		d.Parents = append(d.Parents, block.Ref{Round: d.Round - 1, Author: block.Author((author + a) % 4)})
	}
	b, err := block.NewSigner([32]byte{byte(author)}).Sign(s.cfg.View().Committee, d)
	if err != nil {
		panic(err)
	}
	return b
}

func TestTheWrongClockIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		arrange func(*scene)
		logged  []string // every warning, in order
		warning string
	}{
		"all right":    {func(*scene) {}, nil, ""},
		"a second off": {func(s *scene) { s.off[0], s.off[1] = time.Second, -time.Second }, nil, ""},
		"ours ahead": {func(s *scene) { s.off[0] = 5 * time.Minute },
			[]string{"was set forward", "clock is 5m0s ahead of the validators'"}, "5m0s ahead"},
		"ours behind": {func(s *scene) { s.off[0] = -3653 * day },
			[]string{"was set back", "clock is 10.0 years behind the validators'"}, "10.0 years behind"},
		"another's ahead":  {func(s *scene) { s.off[2] = 3 * time.Hour }, []string{"a validator's clock is ahead"}, ""},
		"another's behind": {func(s *scene) { s.off[2] = -3 * time.Hour }, []string{"a validator's clock is behind"}, ""},
		"another's absurd": {func(s *scene) { s.claim = math.MaxUint64 }, []string{"a validator's clock is ahead"}, ""},
		"all ahead": {func(s *scene) { s.off, s.lead = [4]time.Duration{30 * day, 30 * day, 30 * day, 30 * day}, 30*day },
			[]string{"commit time leapt forward", "was set forward"}, ""},
		"commit time ahead": {func(s *scene) { s.lead = 30 * day },
			[]string{"commit time leapt forward", "commit time is 30.0 days ahead of the validators' clocks"}, "commit time is 30.0 days"},
		"catching up":            {func(s *scene) { s.late, s.catchingUp = time.Hour, true }, nil, ""},
		"a moment of old blocks": {func(s *scene) { s.late = 30 * time.Second; s.run(2 * time.Second); s.late = 0 }, nil, ""},
		"too few to go by":       {func(s *scene) { s.silent = 2; s.run(5 * time.Second); s.off[1] = day }, nil, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.run(5 * time.Second)
			c.arrange(s)
			s.run(20 * time.Second)
			lines := strings.FieldsFunc(s.log.String(), func(r rune) bool { return r == '\n' })
			if len(lines) != len(c.logged) {
				t.Fatalf("the log has %q, want %q", lines, c.logged)
			}
			for i, want := range c.logged {
				if !strings.Contains(lines[i], want) {
					t.Errorf("got %q, want %q", lines[i], want)
				}
			}
			if got := s.Report().Warning; !strings.Contains(got, c.warning) || (got == "") != (c.warning == "") {
				t.Errorf("the warning is %q, want %q", got, c.warning)
			}
		})
	}
}

func TestAWarningEndsWithItsCause(t *testing.T) {
	s := newScene(t)
	s.off[0] = -time.Hour
	s.run(10 * time.Second)
	if r := s.Report(); r.OffsetMillis != -3600_000 || r.LeadMillis != 0 || r.Warning == "" {
		t.Fatalf("an hour behind: %+v", r)
	}
	s.off[0] = 0
	s.run(2 * time.Second)
	if r := s.Report(); r != (Report{}) || !strings.Contains(s.log.String(), "agrees with the validators' again") {
		t.Errorf("put right: %+v, and the log has %s", r, &s.log)
	}
}
