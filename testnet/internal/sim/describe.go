package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Describe returns the scenario in words, a line for each part of it.
func (s *Scenario) Describe() []string {
	net := s.Network
	lines := []string{
		fmt.Sprintf("seed %d: stakes %v, for %s at %d transactions a second", s.Seed, s.Stakes, s.Duration, s.Rate),
		fmt.Sprintf("payments %+v, and %d followers", s.Payments, s.Followers),
		fmt.Sprintf("protocol %+v", s.Protocol),
		fmt.Sprintf("pacing %+v, disks sync in %s", s.Pacing, s.SyncTime),
		fmt.Sprintf("network: jitter %g, loss %g, bandwidth %.0f bytes a second (0 is no limit)", net.Jitter, net.Loss, net.Bandwidth),
	}
	for _, i := range s.Crashed {
		lines = append(lines, fmt.Sprintf("validator %d never starts", i))
	}
	for _, i := range slices.Sorted(maps.Keys(s.Adversaries)) {
		lines = append(lines, fmt.Sprintf("validator %d is faulty: %s", i, literal(s.Adversaries[i])))
	}
	for _, f := range s.Faults {
		lines = append(lines, "fault: "+literal(f))
	}
	return lines
}

// literal writes a fault or an adversary much as Go source would.
func literal[T any](v T) string { return strings.TrimPrefix(fmt.Sprintf("%T%+v", v, v), "sim.") }
