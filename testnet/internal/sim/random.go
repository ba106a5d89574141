package sim

import (
	"math/rand/v2"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/replica"
)

// Random makes a short, hostile scenario from a seed: a small committee with
// odd parameters, as much faulty stake as it tolerates, and a run of faults.
func Random(seed uint64) Scenario {
	g := generator{rand.New(rand.NewPCG(seed, 2))}
	s := Default(oneOf(g, 4, 4, 4, 4, 4, 5, 6, 7, 7, 10, 3, 2, 1))
	s.Seed, s.Rate, s.TxSize = seed, oneOf(g, 5, 50, 200), 16
	if g.IntN(3) == 0 {
		for i := range s.Stakes {
			s.Stakes[i] = oneOf[block.Stake](g, 1, 1, 2, 3, 5, 10)
		}
	}
	p := &s.Protocol
	p.Wave = oneOf[block.Round](g, 3, 3, 3, 4, 5)
	p.Slots = oneOf(g, 1, 2, 2, 3, 4)
	p.MaxSlots = p.Slots + g.IntN(4)
	p.ReputationRounds = oneOf[block.Round](g, 0, 1, 3, 10, 30)
	p.Depth = p.Wave + oneOf[block.Round](g, 6, 10, 20, 50)
	p.VoteWindow = oneOf(g, 3, 4, 6, p.Depth-2, p.Depth-1)
	s.Followers = oneOf(g, 0, 0, 1)

	// Time scales with the round trip, so that every run has about as many rounds.
	unit := g.times(time.Millisecond, 20, 60, 150)
	s.Network = Network{Latency: g.matrix(s.size(), unit), Jitter: oneOf(g, 0, 0.2, 1, 3), Loss: oneOf(g, 0, 0, 0, 0.01, 0.1), Bandwidth: oneOf(g, 0, 1e7)}
	s.Pacing.MinInterval = unit / 4
	s.Pacing.IdleInterval = g.times(unit, 1, 5)
	s.Pacing.LeaderTimeout = g.times(unit, 3, 5, 10)
	s.SyncTime = unit / oneOf[time.Duration](g, 100, 10, 4)
	s.Duration = g.times(unit, 60, 100, 200)
	p.EpochMillis = uint64(max(s.Duration/oneOf[time.Duration](g, 1, 3, 10, 20)*5/4, 100*time.Millisecond).Milliseconds())

	s.Payments = Payments{
		Rate:         int(g.times(time.Second, 0, 1, 3) / unit),
		DoubleSpends: oneOf(g, 0, 10, 30), Chains: oneOf(g, 0, 30), Others: oneOf(g, 0, 20),
	}

	if g.IntN(6) == 0 {
		g.pressFastPath(&s, unit)
		s.Limits.Penalty = g.penalty()
		return s
	}
	g.corrupt(&s, unit)
	g.reseat(&s)
	for range g.IntN(12) {
		s.Faults = append(s.Faults, g.fault(&s, unit))
	}
	s.Prune = g.IntN(3) == 0
	if g.IntN(4) == 0 {
		s.Limits = g.limits()
	}
	s.Limits.Penalty = g.penalty()
	return s
}

type generator struct{ *rand.Rand }

func oneOf[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// times multiplies a duration by one of the factors.
func (g generator) times(d time.Duration, factors ...int) time.Duration {
	return d * time.Duration(oneOf(g, factors...))
}

func (g generator) upTo(d time.Duration) time.Duration { return time.Duration(g.Int64N(int64(d) + 1)) }

func (g generator) digest() (d block.Digest) {
	for i := range 8 {
		d[i] = byte(g.Uint32())
	}
	return d
}

// limits shrinks some of a replica's buffers: to nothing, or to a few small blocks.
func (g generator) limits() (l replica.Limits) {
	l.SuspendedBytes = oneOf(g, 0, 1, 2000, 4000, 8000, 16000)
	l.CachedBytes = oneOf(g, 0, 0, 1, 500, 8000) // a small block has about 500
	l.DownloadBytes = oneOf(g, 0, 1, 4000)
	l.TargetBytes = oneOf(g, 0, 1, 2000)
	l.TwinCredit = oneOf(g, 0, 0, 1, 4)
	return l
}

// penalty has nodes forgive at once in half of the runs. A shunned member's twins
// and votes seldom reach the decision rule, which must be safe when they do.
func (g generator) penalty() time.Duration { return oneOf(g, 0, time.Nanosecond) }

func (g generator) span(s *Scenario) Span {
	from := g.upTo(s.Duration)
	return Span{from, from + g.upTo(s.Duration/oneOf[time.Duration](g, 2, 5, 30))}
}

// matrix gives each link a round trip of its own, with no triangle inequality.
func (g generator) matrix(n int, unit time.Duration) *Matrix {
	m := &Matrix{Regions: make([]string, n), RoundTrip: make([][]time.Duration, n)}
	for i := range n {
		for range n {
			m.RoundTrip[i] = append(m.RoundTrip[i], unit/4+g.upTo(unit))
		}
	}
	return m
}

// corrupt spends the stake that may be faulty.
func (g generator) corrupt(s *Scenario, unit time.Duration) {
	var total, faulty block.Stake
	for _, stake := range s.Stakes {
		total += stake
	}
	s.Adversaries = map[int]Adversary{}
	colluding := g.IntN(8) == 0
	for _, i := range g.Perm(len(s.Stakes)) {
		if 3*(faulty+s.Stakes[i]) >= total || g.IntN(8) == 0 {
			continue
		}
		faulty += s.Stakes[i]
		switch kind := g.IntN(12); {
		case colluding:
			s.Adversaries[i] = Split{}
		case kind == 0:
			s.Crashed = append(s.Crashed, i)
		case kind == 1:
			s.Faults = append(s.Faults, LoseDisk{g.span(s), i, oneOf(g, 0, g.upTo(s.Duration))})
		default:
			s.Adversaries[i] = oneOf[Adversary](g,
				Twins{g.times(unit, 5, 20)}, Twins{10 * unit},
				Equivocate{2}, Equivocate{2}, Equivocate{3}, Split{}, YesMan{}, YesMan{true}, YesMan{true},
				Withhold{oneOf(g, 5, 50, 100)}, Selective{oneOf(g, 0, 30, 60)}, Selective{50},
				LateLeader{g.upTo(2 * s.Pacing.LeaderTimeout)},
				Hoard{2 + g.IntN(30), g.IntN(2) == 0}, Spam{oneOf(g, 2, 2, 40)}, BelowFloor{2 + g.IntN(10)},
				Abstain{oneOf[block.Round](g, 40, 100, 1000)})
		}
	}
}

// pressFastPath aims a scenario at the edges of the fast path: votes that only
// one node sees, that come at the end of their window, or that race the end of
// an epoch.
func (g generator) pressFastPath(s *Scenario, unit time.Duration) {
	s.Stakes, s.Followers, s.Rate = []block.Stake{1, 1, 1, 1}, 0, 5
	s.Network.Latency, s.Network.Jitter = g.matrix(4, unit), oneOf(g, 1.0, 3)
	s.Adversaries = map[int]Adversary{g.IntN(4): YesMan{Secret: g.IntN(2) == 0}}
	s.Payments = Payments{Rate: int(3 * time.Second / unit), DoubleSpends: 10, Chains: 50}
	s.Protocol.VoteWindow = oneOf[block.Round](g, 2, 3, 6)
	s.Protocol.EpochMillis = uint64(max(g.times(unit, 3, 8), 100*time.Millisecond).Milliseconds())
	s.Duration = 100 * unit
	for range 20 {
		from := g.upTo(s.Duration)
		spell, who := Span{from, from + g.upTo(10*unit)}, g.IntN(4)
		s.Faults = append(s.Faults, oneOf[Fault](g, Lag{spell, who, g.upTo(6 * unit)}, OneWay{spell, who, g.IntN(4)}, Crash{Span{from, from + unit}, who, false}))
	}
}

// reseat changes the committee in ways that keep the faulty stake under a third,
// whichever of them have taken effect.
func (g generator) reseat(s *Scenario) {
	faulty := map[int]bool{}
	for _, i := range s.Crashed {
		faulty[i] = true
	}
	for _, f := range s.Faults {
		if lost, ok := f.(LoseDisk); ok {
			faulty[lost.Validator] = true
		}
	}
	var honest, bad block.Stake
	for i, stake := range s.Stakes {
		faulty[i] = faulty[i] || s.Adversaries[i] != nil
		if faulty[i] {
			bad += stake
		} else {
			honest += stake
		}
	}
	for _, i := range g.Perm(s.size())[:min(g.IntN(3), s.size())] {
		change := Reseat{At: g.upTo(s.Duration / 2), Node: i}
		switch {
		case i >= len(s.Stakes):
			change.Stake = 1
		case faulty[i]:
		case honest-s.Stakes[i] > 2*bad && g.IntN(2) == 0:
			honest -= s.Stakes[i]
		default:
			change.Stake = s.Stakes[i] + 1
		}
		s.Faults = append(s.Faults, change)
	}
}

func (g generator) fault(s *Scenario, unit time.Duration) Fault {
	n := len(s.Stakes)
	who := g.IntN(n)
	// Several wrong clocks can hold commit time, and so the epoch, back by as
	// much as they are wrong. A double spend needs the epoch to end.
	skew := time.Hour
	if s.Payments.DoubleSpends > 0 {
		skew = 2 * s.Duration
	}
	return oneOf[Fault](g,
		Crash{g.span(s), who, false}, Crash{g.span(s), who, true}, Pause{g.span(s), who},
		Partition{g.span(s), g.Perm(n)[:1+g.IntN(n)]}, OneWay{g.span(s), who, g.IntN(n)}, OneWay{g.span(s), who, g.IntN(n)},
		Skew{who, g.upTo(2*skew) - skew}, Lag{g.span(s), who, g.upTo(10 * unit)},
		Asynchrony{g.span(s), g.upTo(20 * unit)}, Asynchrony{Span{0, g.upTo(s.Duration)}, g.upTo(2 * s.Pacing.LeaderTimeout)})
}
