package sim

import (
	"testing"
	"time"
)

func TestAFloodDelaysMostlyItsOwnLane(t *testing.T) {
	var (
		c            clock
		s            server
		flood, other time.Duration
	)
	for range 100 {
		s.add(&c, 0, 10*ms, func() { flood = c.now })
	}
	c.at(500*ms, func() {
		for range 5 {
			s.add(&c, 1, 10*ms, func() { other = c.now })
		}
	})
	for c.tick(time.Minute) {
	}
	if flood != 1050*ms || other < 580*ms || other > 610*ms {
		t.Errorf("the flood ended at %s, and the other lane at %s", flood, other)
	}
}

// Each validator must take in what the other three propose.
func TestInboundLinksAndProcessorsLimitThroughput(t *testing.T) {
	const bytesPerSecond = 3e6
	for name, limit := range map[string]func(*Scenario){
		"inbound":   func(s *Scenario) { s.Network.Inbound = bytesPerSecond },
		"processor": func(s *Scenario) { s.Processor.PerByte = sec / 3_000_000 },
	} {
		s := small(4, 12*sec)
		s.TxSize, s.Rate = 8<<10, 600
		limit(&s)
		capacity := bytesPerSecond / float64(s.TxSize) * 4 / 3
		if r := mustRun(t, s); r.CommittedTPS > 1.1*capacity || r.CommittedTPS < 0.2*capacity {
			t.Errorf("%s: %g a second commit, and there is room for %.0f", name, r.CommittedTPS, capacity)
		}
	}
}

func TestSignaturesCostTime(t *testing.T) {
	s := paying(4, 3*sec, time.Hour)
	free := mustRun(t, s)
	s.Processor.PerSignature = 15 * ms
	if costly := mustRun(t, s); costly.P50 < free.P50+10 {
		t.Errorf("the median is %g ms, and %g when signatures are free", costly.P50, free.P50)
	}
}
