package sim

import (
	"errors"
	"reflect"
	"testing"
)

// The probe stands for a bug that takes twins, shown to one peer. All else in the
// scenario is noise.
func TestShrinkKeepsOnlyWhatTheFailureNeeds(t *testing.T) {
	s := small(4, sec)
	s.Rate = 10
	s.Adversaries = map[int]Adversary{3: Script{Period: sec, Steps: []Step{
		{0, Answer{Manner: Never}},
		{300 * ms, Claim{Commits: 1000}},
		{500 * ms, Sign{More: 3, Twins: 3, Shape: Shape{Bytes: 900, Commit: NoCommit}}},
		{600 * ms, Give{Order: NewestFirst, Delivery: Delivery{To: 1}}},
		{700 * ms, Give{Delivery: Delivery{To: 1, Twin: 1}}},
	}}}
	s.Faults = []Fault{Lag{Span{0, sec}, 1, 10 * ms}}
	s.at(sec, func(w *world) {
		if len(w.nodes[0].replica.View().Evidence) > 0 {
			w.fail(errors.New("planted: twins were seen"))
		}
	})
	_, violation := Run(s)
	if check(violation) != "planted:" {
		t.Fatalf("got %v", violation)
	}
	small, err := Shrink(t.Context(), s, violation)
	want := Script{Steps: []Step{{500 * ms, Sign{Twins: 1}}, {600 * ms, Give{}}, {700 * ms, Give{Delivery: Delivery{Twin: 1}}}}}
	if check(err) != "planted:" || len(small.Faults) != 1 || !reflect.DeepEqual(small.Adversaries[3], want) {
		t.Errorf("%q fails %v", small.Describe(), err)
	}
}
