package sim

import (
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const day = 24 * time.Hour

// stepClocks makes the clocks of the first validators wrong for a span.
func (s *Scenario) stepClocks(validators int, span Span, by time.Duration) {
	for v := range validators {
		s.Faults = append(s.Faults, ClockStep{span, v, by})
	}
}

// lead returns how far commit time is ahead of the true time.
func (w *world) lead() time.Duration {
	return w.checker.records[w.checker.tip()-1].Timestamp.Time().Sub(start.Add(w.now))
}

func TestEpochsGoOnWhileCommitTimeIsAheadOfTheClocks(t *testing.T) {
	for name, arrange := range map[string]func(*Scenario){
		"all ahead, and put right": func(s *Scenario) { s.stepClocks(4, Span{sec, 2 * sec}, 30*day) },
		"two ahead, and put right": func(s *Scenario) { s.stepClocks(2, Span{sec, 2 * sec}, 30*day) },
		"all set back":             func(s *Scenario) { s.stepClocks(4, Span{2 * sec, s.Duration}, -3650*day) },
		"put right while they are down": func(s *Scenario) {
			s.stepClocks(4, Span{0, 2 * sec}, 30*day)
			for v := range 4 {
				s.Faults = append(s.Faults, Crash{Span{1500 * ms, 2500 * ms}, v, false})
			}
		},
		"put right, with one down": func(s *Scenario) {
			s.stepClocks(4, Span{sec, 2 * sec}, 30*day)
			s.Faults = append(s.Faults, Crash{Span{1500 * ms, s.Duration}, 1, false})
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := small(4, 12*sec)
			s.Protocol.EpochMillis = 1000
			arrange(&s)
			var before block.Epoch
			s.at(3*sec, func(w *world) { before = w.checker.epoch() })
			s.at(s.Duration-ms, func(w *world) {
				// At half speed an epoch takes 2 s, and its change some more.
				if ended := w.checker.epoch() - before; ended < 2 || ended > 5 {
					t.Errorf("%d epochs ended in 9 s", ended)
				}
			})
			mustRun(t, s)
		})
	}
}

func TestCommitTimeReturnsToTheClocks(t *testing.T) {
	s := small(4, 12*sec)
	s.stepClocks(4, Span{sec, 2 * sec}, 4*sec)
	for at, want := range map[time.Duration]time.Duration{2 * sec: 4 * sec, 6 * sec: 2 * sec, 11 * sec: 0} {
		s.at(at, func(w *world) {
			if lead := w.lead(); lead > want || lead < want-500*ms {
				t.Errorf("at %s commit time is %s ahead, want just under %s", at, lead, want)
			}
		})
	}
	mustRun(t, s)
}

func TestOneSteppingClockDoesNotMoveCommitTime(t *testing.T) {
	for _, by := range []time.Duration{5 * time.Minute, -5 * time.Hour, 3650 * day, -36500 * day} {
		s := small(4, 3*sec)
		s.stepClocks(1, Span{sec, 2 * sec}, by)
		for _, at := range []time.Duration{2 * sec, 3 * sec} {
			s.at(at, func(w *world) {
				if lead := w.lead(); lead > 0 || lead < -500*ms {
					t.Errorf("with a step of %s, commit time is %s ahead at %s", by, lead, at)
				}
			})
		}
		mustRun(t, s)
	}
}
