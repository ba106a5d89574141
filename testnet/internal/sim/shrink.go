package sim

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// maxShrinkRuns bounds the runs that one failure is worth.
const maxShrinkRuns = 2000

// Shrink takes a scenario and its violation, and returns the simplest scenario
// that it finds to fail the same check, with that one's violation. It drops
// faults and steps, and moves the other choices towards their zero values.
func Shrink(ctx context.Context, s Scenario, violation error) (Scenario, error) {
	for runs, shrunk := 0, true; shrunk; {
		shrunk = false
		// After a success the next candidate has the same number in the new scenario's list.
		for next := 0; runs < maxShrinkRuns && ctx.Err() == nil; runs++ {
			candidates := simpler(s)
			if next >= len(candidates) {
				break
			}
			if _, err := RunContext(ctx, candidates[next]); check(err) == check(violation) {
				s, violation, shrunk = candidates[next], err, true
			} else {
				next++
			}
		}
	}
	return s, violation
}

// check names the check that failed, which is the first word of a violation.
func check(err error) string {
	var v *Violation
	if !errors.As(err, &v) {
		return ""
	}
	word, _, _ := strings.Cut(v.Err.Error(), " ")
	return word
}

// simpler returns the scenarios that are one change simpler, the boldest first.
func simpler(s Scenario) []Scenario {
	var all []Scenario
	try := func(change func(*Scenario)) {
		c := s
		change(&c)
		if !reflect.DeepEqual(c, s) {
			all = append(all, c)
		}
	}
	for i := range s.Faults {
		try(func(c *Scenario) { c.Faults = slices.Delete(slices.Clone(s.Faults), i, i+1) })
	}
	for _, i := range slices.Sorted(maps.Keys(s.Adversaries)) {
		script, _ := s.Adversaries[i].(Script)
		for _, plain := range script.simpler() {
			try(func(c *Scenario) {
				c.Adversaries = maps.Clone(s.Adversaries)
				c.Adversaries[i] = plain
			})
		}
	}
	try(func(c *Scenario) { c.Payments = Payments{} })
	try(func(c *Scenario) { c.Prune = false })
	try(func(c *Scenario) { c.Processor = Processor{} })
	try(func(c *Scenario) { c.Network.Loss = 0 })
	try(func(c *Scenario) { c.Network.Jitter = 0 })
	try(func(c *Scenario) { c.Network.Bandwidth, c.Network.Inbound = 0, 0 })
	if s.Payments.DoubleSpends == 0 { // those need an epoch to end
		try(func(c *Scenario) { c.Protocol.EpochMillis = Default(0).Protocol.EpochMillis })
	}
	for _, limits := range plainer(s.Limits, false) {
		try(func(c *Scenario) { c.Limits = limits })
	}
	return all
}

func (s Script) simpler() (all []Script) {
	if s.Period > 0 {
		all = append(all, Script{Steps: s.Steps})
	}
	for i := range s.Steps {
		all = append(all, Script{slices.Delete(slices.Clone(s.Steps), i, i+1), s.Period})
	}
	for i, step := range s.Steps {
		for _, action := range plainer(step.Action, true) {
			steps := slices.Clone(s.Steps)
			steps[i].Action = action
			all = append(all, Script{steps, s.Period})
		}
	}
	return all
}

// plainer returns the copies of a struct that have one field zeroed, or halved
// if halve is set and it is a count.
func plainer[T any](v T, halve bool) (all []T) {
	original := reflect.ValueOf(v)
	for _, field := range reflect.VisibleFields(original.Type()) {
		value := original.FieldByIndex(field.Index)
		if field.Anonymous || value.IsZero() {
			continue
		}
		choices := []reflect.Value{reflect.Zero(field.Type)}
		if halve && value.Kind() == reflect.Int && value.Int()/2 != 0 {
			choices = append(choices, reflect.ValueOf(int(value.Int()/2)))
		}
		for _, choice := range choices {
			changed := reflect.New(original.Type()).Elem()
			changed.Set(original)
			changed.FieldByIndex(field.Index).Set(choice)
			all = append(all, changed.Interface().(T))
		}
	}
	return all
}
