package prune

import (
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func TestALeapOfCommitTimeAgesHistoryByLittle(t *testing.T) {
	const day, tip = 24 * time.Hour, 7200
	start := time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		name            string
		retention, leap time.Duration
		leapAt          block.Index
		want            block.Index // the last commit that has expired, or 0
	}{
		{"no leap", time.Hour, 0, 0, 3600},
		{"no retention", 0, 30 * day, tip, tip},
		{"a leap at the tip", time.Hour, 30 * day, tip, 3635},
		{"a leap within the retention", time.Hour, 30 * day, 5000, 3635},
		{"a leap of centuries", time.Hour, 290 * 365 * day, 5000, 3635},
		{"a leap before the retention", time.Hour, 30 * day, 1000, 3600},
		{"a leap in a history that is too short", day, 30 * day, 5000, 0},
		{"a short retention", 20 * time.Second, 30 * day, tip, 7184},
	} {
		// There is a commit each second.
		reads := 0
		record := func(i block.Index) (*block.Record, error) {
			reads++
			at := start.Add(time.Duration(i) * time.Second)
			if i >= c.leapAt {
				at = at.Add(c.leap)
			}
			return &block.Record{Index: i, Timestamp: block.TimestampOf(at)}, nil
		}
		first, _ := record(1)
		last, _ := record(tip)
		cutoff, err := horizon(first, last, c.retention, record)
		if err != nil || reads > 300 {
			t.Errorf("%s: %d reads, and %v", c.name, reads, err)
		}
		var got block.Index
		for i := block.Index(1); i <= tip; i++ {
			if r, _ := record(i); !r.Timestamp.Time().After(cutoff) {
				got = i
			}
		}
		if got != c.want {
			t.Errorf("%s: commits up to %d have expired, want %d", c.name, got, c.want)
		}
	}
}
