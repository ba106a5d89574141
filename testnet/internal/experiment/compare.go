package experiment

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mysticeti-go/mysticeti/testnet/internal/bench"
	"github.com/mysticeti-go/mysticeti/testnet/internal/faulty"
)

// What the honest validators should keep to under any behaviour.
const (
	leastThroughputRatio = 0.9
	mostMedianRatio      = 2
	mostRSSMiB           = 512
)

// Comparison is a run with faulty members, beside the run that it is held to.
type Comparison struct {
	Behaviour faulty.Behaviour `json:"behaviour"`
	Measurement
	// Against is the behaviour of that run. It is empty for such a run itself, as are the fields below.
	Against         faulty.Behaviour `json:"against,omitzero"`
	ThroughputRatio float64          `json:"tps_ratio,omitzero"`
	MedianRatio     float64          `json:"p50_ratio,omitzero"`
	// Misses names the targets that were not met.
	Misses []string `json:"misses,omitzero"`
}

// baseline returns what a behaviour is held to, or "" if it is itself a baseline.
func baseline(b faulty.Behaviour) faulty.Behaviour {
	switch b {
	case Crashed, FullPool:
		return ""
	case faulty.LargestBlocks:
		return FullPool
	}
	return Crashed
}

// Compare measures each behaviour on a new network, after its baseline. With no
// behaviours it measures all. Progress gets a line for each run.
func Compare(ctx context.Context, rig Rig, load bench.Config, behaviours []faulty.Behaviour, progress io.Writer) ([]Comparison, error) {
	if rig.Faults.Count < 1 {
		return nil, errors.New("a comparison needs at least 1 faulty member")
	}
	if len(behaviours) == 0 {
		behaviours = Behaviours()
	}
	var plan []faulty.Behaviour
	for _, b := range behaviours {
		rig.Faults.Behaviour = b
		if err := rig.Faults.validate(load.Warmup + load.Duration); err != nil {
			return nil, err
		}
		for _, needed := range []faulty.Behaviour{baseline(b), b} {
			if needed != "" && !slices.Contains(plan, needed) {
				plan = append(plan, needed)
			}
		}
	}
	var table []Comparison
	for _, b := range plan {
		rig.Faults.Behaviour = b
		m, err := Measure(ctx, rig, load)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", b, err)
		}
		fmt.Fprintf(progress, "%-20s %7.0f/s committed, p50 %6.1f ms, %4.0f MiB\n", b, m.CommittedTPS, m.P50, m.PeakRSSMiB)
		c := Comparison{Behaviour: b, Measurement: m, Against: baseline(b)}
		if c.Against != "" {
			c.judge(table[slices.Index(plan, c.Against)].Result)
		}
		table = append(table, c)
	}
	return table, nil
}

// judge leaves a ratio at 0 if the baseline committed nothing, which then counts as a miss.
func (c *Comparison) judge(base bench.Result) {
	if base.CommittedTPS > 0 && base.P50 > 0 {
		c.ThroughputRatio, c.MedianRatio = c.CommittedTPS/base.CommittedTPS, c.P50/base.P50
	}
	if c.ThroughputRatio < leastThroughputRatio {
		c.Misses = append(c.Misses, "throughput")
	}
	if c.MedianRatio == 0 || c.MedianRatio > mostMedianRatio {
		c.Misses = append(c.Misses, "median")
	}
	if c.PeakRSSMiB >= mostRSSMiB {
		c.Misses = append(c.Misses, "memory")
	}
	if c.Lost > 0 {
		c.Misses = append(c.Misses, "delivery")
	}
}
