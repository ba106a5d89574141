package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	ms  = time.Millisecond
	sec = time.Second
)

// small returns a healthy network that is cheap to run.
func small(validators int, duration time.Duration) Scenario {
	s := Default(validators)
	s.Network.Latency, s.Network.Jitter = Uniform(100*ms), 0.2
	s.Duration, s.Rate, s.TxSize = duration, 100, 16
	return s
}

func mustRun(t *testing.T, s Scenario) Result {
	t.Helper()
	r, err := Run(s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// probe looks into a run at one time, after the faults listed before it.
type probe struct {
	at   time.Duration
	look func(*world)
}

func (p probe) schedule(w *world) { w.at(p.at, func() { p.look(w) }) }

func (s *Scenario) at(t time.Duration, look func(*world)) {
	s.Faults = append(s.Faults, probe{t, look})
}

// every looks at both ends of a span, and at each step between.
func (s *Scenario) every(step time.Duration, span Span, look func(*world)) {
	for t := span.From; t <= span.To; t += step {
		s.at(t, look)
	}
}

// requireCommits fails the test unless, in every step of a span, each running
// honest validator but those excepted delivers a commit.
func (s *Scenario) requireCommits(t *testing.T, step time.Duration, span Span, except ...int) {
	last := map[*node]block.Index{}
	s.every(step, span, func(w *world) {
		for _, n := range w.runningHonest() {
			if before, ok := last[n]; ok && n.delivered <= before && !slices.Contains(except, n.validator) {
				t.Errorf("validator %d committed nothing in the %s before %s", n.validator, step, w.now)
			}
			last[n] = n.delivered
		}
	})
}

func (w *world) runningHonest() []*node {
	return slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return !n.honest() || !n.up() })
}

// blocksBy returns the blocks of one validator that a node has stored.
func (n *node) blocksBy(author *node) []block.Verified {
	var found []block.Verified
	for _, blocks := range n.disk.rounds {
		for _, b := range blocks {
			if author.id == n.authorOf(b.Block()) {
				found = append(found, b)
			}
		}
	}
	slices.SortFunc(found, func(a, b block.Verified) int { return a.Compare(b.Ref) })
	return found
}

// scripted is an adversary whose conduct a test supplies. It serves no block
// of its own.
type scripted struct {
	secretive
	send func(*node, block.Verified)
}

func (a scripted) corrupt(*node) conduct             { return a }
func (a scripted) publish(n *node, b block.Verified) { a.send(n, b) }
