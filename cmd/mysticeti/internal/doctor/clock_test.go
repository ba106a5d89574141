package doctor

import (
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/genesis"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestClockIsJudgedByAFreshCommit(t *testing.T) {
	made := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		ahead  time.Duration
		status Status
		text   string
	}{
		{-2 * time.Hour, Warn, "1h0m0s before the time in genesis"},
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
