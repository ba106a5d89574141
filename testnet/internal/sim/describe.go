package sim

import (
	"fmt"
	"maps"
	"reflect"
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
		fmt.Sprintf("network: jitter %g, loss %g, %.0f bytes a second out and %.0f in (0 is no limit)", net.Jitter, net.Loss, net.Bandwidth, net.Inbound),
		fmt.Sprintf("nodes: %s, %s, pruning %t", brief(s.Limits), brief(s.Processor), s.Prune),
	}
	for _, i := range s.Crashed {
		lines = append(lines, fmt.Sprintf("validator %d never starts", i))
	}
	for _, i := range slices.Sorted(maps.Keys(s.Adversaries)) {
		if script, ok := s.Adversaries[i].(Script); ok {
			lines = append(lines, script.describe(i)...)
		} else {
			lines = append(lines, fmt.Sprintf("validator %d is faulty: %s", i, literal(s.Adversaries[i])))
		}
	}
	for _, f := range s.Faults {
		lines = append(lines, "fault: "+literal(f))
	}
	return lines
}

// literal writes a fault or an adversary much as Go source would.
func literal[T any](v T) string { return strings.TrimPrefix(fmt.Sprintf("%T%+v", v, v), "sim.") }

func (s Script) describe(validator int) []string {
	often := "once"
	if s.Period > 0 {
		often = "every " + s.Period.String()
	}
	lines := []string{fmt.Sprintf("validator %d is faulty, and plays these %d steps %s:", validator, len(s.Steps), often)}
	for _, step := range s.Steps {
		lines = append(lines, fmt.Sprintf("  at %s: %s", step.At, brief(step.Action)))
	}
	return lines
}

// brief is literal for a struct, without the fields that are zero.
func brief[T any](v T) string {
	value := reflect.ValueOf(v)
	var fields []string
	for _, field := range reflect.VisibleFields(value.Type()) {
		if f := value.FieldByIndex(field.Index); !field.Anonymous && !f.IsZero() {
			fields = append(fields, fmt.Sprintf("%s:%v", field.Name, f))
		}
	}
	return value.Type().Name() + "{" + strings.Join(fields, " ") + "}"
}

func (p Peers) String() string {
	var members []int
	for i := range maxPeers {
		if p>>i&1 == 1 {
			members = append(members, i)
		}
	}
	return fmt.Sprint(members)
}
