package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

const (
	// A rate is sustained if nearly all of it commits in time, and nothing is refused or lost.
	sustainedShare = 0.97
	// growth is the factor between rates until one fails, and refinements the
	// number of halvings of the gap after that.
	growth      = 3
	refinements = 4
	// maxSweepRate is where a sweep stops.
	maxSweepRate = 1_000_000
)

// Curve is how latency grows with throughput in one system.
type Curve struct {
	Name string `json:"name"`
	// BestTPS is the highest rate that was sustained, or 0.
	BestTPS float64 `json:"best_tps"`
	// Points are in order of their offered rate.
	Points []Point `json:"points"`
}

// Point is one run of a sweep.
type Point struct {
	OfferedTPS   float64 `json:"offered_tps"`
	CommittedTPS float64 `json:"committed_tps"`
	P50          float64 `json:"p50_ms"`
	P95          float64 `json:"p95_ms"`
	Sustained    bool    `json:"sustained"`
}

// Sweep finds the highest rate, from start up, that is sustained at a median
// latency of at most maxP50 milliseconds.
func Sweep(name string, start int, maxP50 float64, measure func(rate int) (Result, error)) (Curve, error) {
	if start < 1 || start > maxSweepRate {
		return Curve{}, fmt.Errorf("the first rate must be 1 to %d", maxSweepRate)
	}
	if !(maxP50 > 0) {
		return Curve{}, errors.New("the latency limit must be above 0")
	}
	c := Curve{Name: name}
	good, bad := 0, 0
	for rate, left := start, refinements; left >= 0 && rate > good; {
		r, err := measure(rate)
		if err != nil {
			return c, fmt.Errorf("at %d a second: %w", rate, err)
		}
		ok := r.CommittedTPS >= sustainedShare*float64(rate) && r.P50 <= maxP50 && r.Rejected+r.Lost+r.Failed+r.Unsent == 0
		c.Points = append(c.Points, Point{float64(rate), r.CommittedTPS, r.P50, r.P95, ok})
		if ok {
			good, c.BestTPS = rate, float64(rate)
		} else {
			bad = rate
		}
		rate = min(good*growth, maxSweepRate)
		if bad > 0 {
			rate, left = (good+bad)/2, left-1
		}
	}
	slices.SortFunc(c.Points, func(a, b Point) int { return cmp.Compare(a.OfferedTPS, b.OfferedTPS) })
	return c, nil
}
