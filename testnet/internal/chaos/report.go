package chaos

import (
	"fmt"
	"slices"
	"time"
)

// Report is what a run did.
type Report struct {
	Seed    uint64  `json:"seed"`
	Passed  bool    `json:"passed"`
	Failure string  `json:"failure,omitempty"`
	Seconds float64 `json:"seconds"`
	Nodes   int     `json:"nodes"`
	// Faults counts one that hits several nodes once.
	Faults  map[Kind]int `json:"faults"`
	Commits uint64       `json:"commits"`
	Epochs  uint64       `json:"epochs"`
	// Data and Transfers were acknowledged, and then found in the commits.
	Data      int `json:"data"`
	Transfers int `json:"transfers"`
	// Heals is all of them, and Outages those before which no quorum was left.
	Heals   Recovery `json:"heals"`
	Outages Recovery `json:"outages"`
}

// Recovery is the times from the start of a heal, which includes starting
// processes, to a commit that no node had at its end.
type Recovery struct {
	Count     int   `json:"count"`
	MedianMS  int64 `json:"median_ms"`
	LongestMS int64 `json:"longest_ms"`
}

func (r Recovery) String() string {
	return fmt.Sprintf("%d, to the next commit: median %d ms, longest %d ms", r.Count, r.MedianMS, r.LongestMS)
}

func recoveryOf(times []time.Duration) Recovery {
	if len(times) == 0 {
		return Recovery{}
	}
	slices.Sort(times)
	return Recovery{len(times), times[len(times)/2].Milliseconds(), times[len(times)-1].Milliseconds()}
}

func (r *run) report(failure error) Report {
	now := r.audit.progress()
	report := Report{
		Seed: r.Seed, Seconds: time.Since(r.started).Seconds(), Nodes: len(r.nodes()), Faults: r.faults,
		Commits: uint64(max(now.tip, r.first.tip) - r.first.tip), Epochs: uint64(max(now.epoch, r.first.epoch) - r.first.epoch),
		Data: now.data, Transfers: now.signed, Heals: recoveryOf(r.recoveries), Outages: recoveryOf(r.outages),
	}
	report.conclude(failure)
	return report
}

func (r *Report) conclude(failure error) {
	r.Passed = failure == nil
	if !r.Passed {
		r.Failure = failure.Error()
	}
}
