package prune

import (
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// The time between two commits counts for a share of the retention at most, or
// for minLeap if that is more. The share also bounds the reads: a few hundred,
// and a bisection for each leap.
const (
	leapShare = 100
	minLeap   = 5 * time.Second
)

// ager goes back through the commits until the retention is used up.
type ager struct {
	record  func(block.Index) (*block.Record, error)
	left    time.Duration // of the retention
	longest time.Duration // that the step from one commit to the next counts for
}

// horizon returns the commit time up to which the commits from first to tip are
// older than the retention. It is before the time of first if none is.
func horizon(first, tip *block.Record, retention time.Duration, record func(block.Index) (*block.Record, error)) (time.Time, error) {
	a := ager{record: record, left: retention, longest: max(retention/leapShare, minLeap)}
	at, _, err := a.cross(first, tip)
	return at, err
}

// cross uses up the time between two commits, from the later one back. If the
// retention ends between them, it says where.
func (a *ager) cross(early, late *block.Record) (at time.Time, ended bool, err error) {
	span := late.Timestamp.Time().Sub(early.Timestamp.Time())
	if span <= a.longest || late.Index <= early.Index+1 {
		span = min(span, a.longest)
		if span >= a.left {
			return late.Timestamp.Time().Add(-a.left), true, nil
		}
		a.left -= span
		return time.Time{}, false, nil
	}
	middle, err := a.record(early.Index + (late.Index-early.Index)/2)
	if err != nil {
		return time.Time{}, false, err
	}
	at, ended, err = a.cross(middle, late)
	if ended || err != nil {
		return at, ended, err
	}
	return a.cross(early, middle)
}
