package sim

import (
	"testing"
	"time"
)

// The other three are a quorum, and run ahead of validator 3 for the whole run.
// It must be delivered meanwhile, and not only once the load has ended.
func TestAWeakValidatorHasEveryTransactionDelivered(t *testing.T) {
	const weak, allowed = 3, 3 * sec
	for name, weaken := range map[string]func(*Scenario){
		"slow": func(s *Scenario) {
			s.Faults = []Fault{Weak{Node: weak, Processor: Processor{PerByte: 5700 * time.Nanosecond}}}
		},
		"thin": func(s *Scenario) { s.Faults = []Fault{Weak{Node: weak, Outbound: 1.5e6 / 8, Inbound: 1.5e6 / 8}} },
		"distant": func(s *Scenario) {
			near, far := 20*ms, 600*ms
			s.Network.Latency = &Matrix{Regions: make([]string, 4), RoundTrip: [][]time.Duration{
				{near, near, near, far}, {near, near, near, far}, {near, near, near, far}, {far, far, far, near},
			}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := small(4, 8*sec)
			s.Network.Latency, s.Rate, s.TxSize = Uniform(20*ms), 200, 512
			weaken(&s)
			behind := 0
			s.every(sec/4, Span{allowed, s.Duration}, func(w *world) {
				if w.nodes[weak].delivered < w.checker.tip() {
					behind++
				}
				for i, tx := range w.load.txs {
					if !tx.committed && w.now-tx.at > allowed {
						t.Fatalf("at %s, transaction %d has waited at validator %d since %s", w.now, i, tx.origin.validator, tx.at)
					}
				}
			})
			r := mustRun(t, s)
			if behind < 15 || r.P95 < 2*r.P50 {
				t.Errorf("it was not weak: behind at %d looks, with a median of %v ms and a p95 of %v", behind, r.P50, r.P95)
			}
		})
	}
}

// The faulty member keeps rounds at full speed, which is three blocks in each
// round trip, and validator 1 may download one.
func TestANodeOutpacedByItsLimitsHasThemLifted(t *testing.T) {
	s := small(4, 6*sec)
	s.Rate, s.Limits.DownloadBytes, s.Patience = 10, 1, 2*outpacedAfter
	s.Protocol.Depth, s.Protocol.VoteWindow = 13, 4 // so that only certified commits can bring it back
	s.Limits.SuspendedBytes = 1
	s.Pacing.MinInterval, s.Pacing.IdleInterval = 100*ms, 100*ms
	s.Adversaries = map[int]Adversary{3: Script{Steps: []Step{{curtain, Follow{}}}}}
	s.Faults = []Fault{Crash{Span: Span{0, s.Duration - sec}, Validator: 1}}
	var outpaced *node
	s.at(s.Duration, func(w *world) {
		outpaced = w.nodes[1]
		w.load.owed++ // so that the run goes on
		w.after(outpacedAfter+sec, func() { w.load.owed-- })
	})
	mustRun(t, s)
	if outpaced.limits.DownloadBytes != 0 {
		t.Error("it caught up within its limits")
	}
}
