package clocks

import (
	"fmt"
	"math"
	"time"
)

// remedy is what to do about a wrong clock.
const remedy = "set it, and keep it right with NTP"

// seconds is a difference between clocks. A [time.Duration] would not hold all
// that a block can claim.
type seconds float64

func (s seconds) abs() seconds { return seconds(math.Abs(float64(s))) }

func (s seconds) millis() int64 { return int64(min(max(s*1000, -1<<53), 1<<53)) }

// String gives the size of the difference, without its sign.
func (s seconds) String() string {
	const day, year = 24 * 3600, 365.25 * 24 * 3600
	switch size := s.abs(); {
	case size >= 2*year:
		return fmt.Sprintf("%.1f years", float64(size/year))
	case size >= 2*day:
		return fmt.Sprintf("%.1f days", float64(size/day))
	default:
		return time.Duration(float64(size) * float64(time.Second)).Round(time.Second).String()
	}
}

// relation reads as "5m0s ahead of".
func (s seconds) relation() string {
	if s < 0 {
		return s.String() + " behind"
	}
	return s.String() + " ahead of"
}

func offsetWarning(offset seconds) string {
	return fmt.Sprintf("this machine's clock is %s the validators' clocks: %s", offset.relation(), remedy)
}

func leadWarning(lead seconds) string {
	return fmt.Sprintf("commit time is %s ahead of the validators' clocks, so epochs are slow until the clocks catch up: "+
		"either those clocks or the time in genesis were once too far ahead, and you need only wait, or most clocks are behind now, and must be set", lead)
}
