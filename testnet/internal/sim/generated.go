package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Generated makes a schedule from a seed: a few dozen rounds of a small committee
// with shrunk limits, in which the faulty members play random scripts.
func Generated(seed uint64) Scenario {
	g := generator{rand.New(rand.NewPCG(seed, 0))}
	s := Default(0)
	s.Seed, s.TxSize, s.Patience = seed, oneOf(g, 16, 16, 300), 2*time.Minute
	s.Stakes = []block.Stake{1, 1, 1, 1}
	if g.IntN(6) == 0 {
		s.Stakes = oneOf(g, []block.Stake{1, 1, 1, 1, 1}, []block.Stake{2, 2, 3, 3}, []block.Stake{1, 1, 2, 2, 2}, []block.Stake{1, 1, 1, 1, 1, 1, 1})
	}
	p := &s.Protocol
	p.Wave, p.Slots = oneOf[block.Round](g, 3, 3, 3, 4), oneOf(g, 1, 2, 2, 3)
	p.MaxSlots, p.ReputationRounds = p.Slots+g.IntN(2), oneOf[block.Round](g, 0, 3, 10)
	p.Depth = p.Wave + oneOf[block.Round](g, 5, 10, 50)
	p.VoteWindow = oneOf(g, 4, p.Depth-1)

	unit := g.times(time.Millisecond, 40, 100, 250) // about a round
	s.Duration = g.times(unit, 12, 20, 30)
	s.Pacing.MinInterval, s.Pacing.IdleInterval, s.Pacing.LeaderTimeout = unit, g.times(unit, 1, 3), g.times(unit, 3, 6)
	s.SyncTime = unit / oneOf[time.Duration](g, 100, 10)
	s.Rate = int(time.Second / unit)
	if g.IntN(4) == 0 {
		s.Payments = Payments{Rate: max(s.Rate/2, 1), Chains: 30, Others: 20}
	}
	if g.IntN(3) == 0 {
		p.EpochMillis = uint64(g.times(unit, 3, 6, 12).Milliseconds())
		s.Prune, s.Followers = g.IntN(3) > 0, oneOf(g, 0, 0, 0, 1)
		s.Payments.DoubleSpends = oneOf(g, 0, 20)
	}
	s.Network = Network{
		Latency: g.matrix(s.size(), unit), Jitter: oneOf(g, 0, 0.2, 1), Loss: oneOf(g, 0, 0, 0, 0.02),
		Bandwidth: oneOf(g, 0, 1e7), Inbound: oneOf(g, 0, 0, 1e7, 1e6),
	}
	s.Processor = oneOf(g, Processor{}, Processor{}, Processor{100 * time.Nanosecond, time.Millisecond})
	s.Limits = g.limits()

	g.enlist(&s, unit)
	if p.EpochMillis < uint64(s.Duration.Milliseconds()) && g.IntN(2) == 0 {
		g.reseat(&s)
	}
	for range oneOf(g, 0, 0, 1, 1, 3) {
		s.Faults = append(s.Faults, g.setback(&s, unit))
	}
	if g.IntN(16) == 0 {
		g.strand(&s, unit)
	}
	s.Limits.Penalty = g.penalty()
	return s
}

// enlist gives scripts to as much stake as may be faulty.
func (g generator) enlist(s *Scenario, unit time.Duration) {
	var total, faulty block.Stake
	for _, stake := range s.Stakes {
		total += stake
	}
	s.Adversaries = map[int]Adversary{}
	for _, i := range g.Perm(len(s.Stakes)) {
		if 3*(faulty+s.Stakes[i]) < total {
			faulty += s.Stakes[i]
			s.Adversaries[i] = playwright{g, s.size(), unit}.script(s.Duration)
		}
	}
}

// strand keeps a validator away for several short epochs. The faulty members
// begin by taking part, so that the others may get far enough to prune.
func (g generator) strand(s *Scenario, unit time.Duration) {
	s.Duration, s.Prune, s.Protocol.EpochMillis = 40*unit+2*time.Second, true, 100
	s.Faults = append(s.Faults, Crash{Span{oneOf(g, 0, g.upTo(10*unit)), s.Duration - g.upTo(5*unit)}, g.IntN(len(s.Stakes)), false})
	for i, a := range s.Adversaries {
		script := a.(Script)
		steps := []Step{{0, Follow{}}}
		for _, step := range script.Steps {
			steps = append(steps, Step{step.At + s.Duration - 10*unit, step.Action})
		}
		script.Steps = steps
		if script.Period > 0 {
			script.Period += s.Duration
		}
		s.Adversaries[i] = script
	}
}

// setback is a fault of an honest validator or of the network. It leaves out wrong
// clocks, which can keep a run going for long.
func (g generator) setback(s *Scenario, unit time.Duration) Fault {
	n := len(s.Stakes)
	who, from := g.IntN(n), g.upTo(s.Duration/2)
	span := Span{from, from + g.upTo(s.Duration)}
	return oneOf[Fault](g, Crash{span, who, g.IntN(2) == 0}, Crash{Span{0, s.Duration}, who, false}, Pause{span, who},
		Partition{span, []int{who}}, OneWay{span, who, g.IntN(n)}, Lag{span, who, g.upTo(6 * unit)}, Asynchrony{span, g.upTo(6 * unit)})
}

// playwright draws the steps of a script.
type playwright struct {
	generator
	nodes int
	unit  time.Duration
}

func (g playwright) script(length time.Duration) Script {
	s := Script{Period: oneOf(g.generator, 0, length, length)}
	add := func(at time.Duration, a Action) { s.Steps = append(s.Steps, Step{at.Truncate(time.Millisecond), a}) }
	if g.IntN(2) == 0 {
		add(0, Follow{})
	}
	if g.IntN(2) == 0 {
		add(0, g.answer())
	}
	for i := range 1 + g.IntN(8) {
		at := g.upTo(length)
		switch g.IntN(10) {
		case 0, 1:
			add(at, Follow{rarely(g, 1, 2), g.shape(), g.delivery()})
		case 2:
			add(at, Rest{})
		case 3:
			add(at, g.answer())
		case 4:
			add(at, Claim{
				To: g.peers(), Epochs: rarely(g, -1, 1, 5), Commits: rarely(g, -1000, 1, 1000),
				Latest: oneOf(g.generator, "", NoLatest, OwnLatest, InventedLatest), Missed: g.peers(), Ask: g.IntN(2) == 0,
			})
		case 5:
			add(at, oneOf[Action](g.generator, Reconnect{g.peers(), g.pause(8)}, g.give(g.IntN(chainNames), 4)))
		default:
			sign := Sign{
				Chain: i % chainNames, More: g.IntN(oneOf(g.generator, 1, 4, 12)), Twins: g.IntN(4),
				Shift: rarely(g, -8, -3, -1, -1, 1, 5, 300), Root: rarely(g, OnGenesis, OnAny, OnLinked, OnLinked, OnNothing), Shape: g.shape(),
			}
			add(at, sign)
			for range 1 + g.IntN(3) {
				at += g.pause(3)
				add(at, g.give(sign.Chain, sign.More+1))
			}
		}
	}
	slices.SortStableFunc(s.Steps, func(a, b Step) int { return cmp.Compare(a.At, b.At) })
	return s
}

// rarely returns one of the choices one time in four, and else the zero value.
func rarely[T any](g playwright, choices ...T) (choice T) {
	if g.IntN(4) == 0 {
		return oneOf(g.generator, choices...)
	}
	return choice
}

// pause is no time, or up to that many rounds.
func (g playwright) pause(rounds int) time.Duration {
	return oneOf(g.generator, 0, g.upTo(time.Duration(rounds)*g.unit).Truncate(time.Millisecond))
}

func (g playwright) peers() Peers {
	return oneOf(g.generator, 0, 1<<g.IntN(g.nodes), Peers(g.IntN(1<<g.nodes)))
}

func (g playwright) shape() Shape {
	s := Shape{
		Parents: rarely(g, HonestParents, FewParents, OldParents, InventedParents), Bytes: g.IntN(oneOf(g.generator, 1, 500, 4000)),
		Signed: rarely(g, "", Forged, Unspendable, Copied), Votes: rarely(g, ParentVotes, ParentVotes, WildVotes),
		Commit: rarely(g, NoCommit, FalseCommit), Clock: rarely(g, 0, -time.Hour, time.Hour), Closing: rarely(g, "", AlwaysClosing, NeverClosing),
	}
	if g.IntN(100) == 0 { // large blocks cost the search real time
		s.Bytes = g.IntN(block.MaxPayloadBytes)
	}
	return s
}

func (g playwright) delivery() Delivery {
	return Delivery{To: g.peers(), Twin: g.IntN(4), Deal: g.IntN(2) == 0, Gap: rarely(g, g.unit/10, g.unit, g.pause(8)), Gossip: g.IntN(4) == 0}
}

func (g playwright) give(chain, length int) Give {
	return Give{chain, rarely(g, 1, g.IntN(length)), rarely(g, 1, g.IntN(length)), oneOf(g.generator, "", NewestFirst, Shuffled), g.delivery()}
}

func (g playwright) answer() Answer {
	return Answer{g.peers(), oneOf(g.generator, "", Partly, Wrongly, Emptily, Never, Never), g.pause(10)}
}
