package doctor

import (
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestClockIsJudgedByAFreshCommit(t *testing.T) {
	made := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		ahead  time.Duration
		status Status
		text   string
	}{
		{-2 * time.Hour, Fail, "at least 2h0m0s behind"},
		{-3 * time.Second, Fail, "at least 3s behind"},
		{-time.Second, OK, ""},
		{7 * time.Second, OK, ""},
		{9 * time.Second, Fail, "this clock is ahead"},
	} {
		now := made.Add(c.ahead)
		e := exam{
			Options: Options{Now: func() time.Time { return now }}, fresh: &sighting{made, now},
			home: home.Home{Config: home.DefaultConfig(), Genesis: genesis.New("test", made.Add(-time.Hour), nil)},
		}
		if e.checkClock(); e.checks[0].Status != c.status || !strings.Contains(e.checks[0].Message, c.text) {
			t.Errorf("%s ahead: got %+v", c.ahead, e.checks)
		}
	}
}

func TestAWrongClockIsToldFromCommitTimeThatIsAhead(t *testing.T) {
	const lead = 720 * time.Hour
	now := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	seen := func(ahead, after time.Duration) *sighting { return &sighting{now.Add(ahead), now.Add(after)} }
	leading := &client.Status{CommitTimeLeadMillis: lead.Milliseconds()}
	for name, c := range map[string]struct {
		exam   exam
		status Status
		text   string
	}{
		"no commit yet":            {exam{}, Warn, "1h0m0s before the time in genesis"},
		"the node knows":           {exam{status: leading, fresh: seen(lead, 0)}, Warn, "commit time is 720h0m0s ahead"},
		"and ours is behind":       {exam{status: leading, fresh: seen(lead+time.Hour, 0)}, Fail, "at least 1h0m0s behind"},
		"and ours is still ahead":  {exam{status: leading, fresh: seen(0, 0)}, Fail, "this clock is ahead"},
		"commit time is slow":      {exam{fresh: seen(lead, 0), later: seen(lead+2*time.Second, 4*time.Second)}, Warn, "commit time is 720h0m0s ahead"},
		"commit time stands still": {exam{fresh: seen(lead, 0), later: seen(lead, 4*time.Second)}, Warn, "commit time is 720h0m0s ahead"},
		"commit time keeps pace":   {exam{fresh: seen(lead, 0), later: seen(lead+4*time.Second, 4*time.Second)}, Fail, "at least 720h0m0s behind"},
	} {
		e := c.exam
		e.Now = func() time.Time { return now }
		e.home = home.Home{Config: home.DefaultConfig(), Genesis: genesis.New("test", now.Add(time.Hour), nil)}
		e.checkClock()
		if e.checks[0].Status != c.status || !strings.Contains(e.checks[0].Message, c.text) {
			t.Errorf("%s: got %+v", name, e.checks)
		}
	}
}
