package web

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// maxTimed is how many things a stopwatch can time at once.
	maxTimed = 1024
	// abandonAfter is when a timing gives way to a new one. Not all that is
	// timed gets committed.
	abandonAfter = time.Minute
	// maxSamples bounds the samples behind one second's percentiles.
	maxSamples = 1024
)

// stopwatch times things from their start to their commit. A digest picks its
// one place in a table, so asking about one that is not timed is a comparison.
type stopwatch struct {
	histogram prometheus.Observer
	timed     [maxTimed]timing
	samples   []time.Duration
}

type timing struct {
	digest block.Digest
	start  time.Time
}

func (s *stopwatch) place(d *block.Digest) *timing {
	return &s.timed[binary.BigEndian.Uint16(d[:])%maxTimed]
}

// start leaves a running timing alone: replacing it would hide the slow ones.
func (s *stopwatch) start(d *block.Digest, now time.Time) {
	if t := s.place(d); now.Sub(t.start) > abandonAfter {
		*t = timing{*d, now}
	}
}

func (s *stopwatch) stop(d *block.Digest, now time.Time) {
	t := s.place(d)
	if t.digest != *d {
		return
	}
	took := now.Sub(t.start)
	*t = timing{}
	s.histogram.Observe(took.Seconds())
	if len(s.samples) < maxSamples {
		s.samples = append(s.samples, took)
	}
}

// lap sums up the samples since the last lap. It returns nil if there are none.
func (s *stopwatch) lap() *Latency {
	if len(s.samples) == 0 {
		return nil
	}
	slices.Sort(s.samples)
	millis := func(share float64) float64 {
		rank := int(math.Ceil(share * float64(len(s.samples))))
		return float64(s.samples[rank-1].Microseconds()) / 1000
	}
	l := &Latency{P50: millis(0.5), P95: millis(0.95)}
	s.samples = s.samples[:0]
	return l
}
