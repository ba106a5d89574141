package chaos

import (
	"math/rand/v2"
	"slices"
	"time"
)

// Kind is a kind of fault.
type Kind string

// The kinds of fault.
const (
	Stop      Kind = "stop"
	Kill      Kind = "kill"
	Pause     Kind = "pause"
	Restart   Kind = "restart"
	Wipe      Kind = "wipe"
	Add       Kind = "add"
	Partition Kind = "partition"
	Delay     Kind = "delay"
)

// Kinds lists them all.
var Kinds = []Kind{Stop, Kill, Pause, Restart, Wipe, Add, Partition, Delay}

const (
	maxAdds      = 2
	maxRoundTrip = 300 * time.Millisecond
	shortHold    = 3 * time.Second
	// longHold outlasts a dead link's detection, and several short epochs.
	longHold = 25 * time.Second
	maxCalm  = 2 * time.Second
)

type fault struct {
	kind      Kind
	nodes     []int
	roundTrip time.Duration
}

// episode is faults that hold together, and the calm after them.
type episode struct {
	faults     []fault
	hold, calm time.Duration
}

// planner draws episodes. It sees nothing of the run, so the seed fixes them.
type planner struct {
	rng         *rand.Rand
	nodes, adds int
	// deck is the kinds that have yet to lead an episode, so that even a short run has all.
	deck []Kind
}

func newPlanner(seed uint64, nodes int) *planner {
	return &planner{rng: rand.New(rand.NewPCG(seed, 0)), nodes: nodes}
}

func (p *planner) next() episode {
	e := episode{hold: p.upTo(shortHold), calm: p.upTo(maxCalm)}
	if p.rng.IntN(10) == 0 {
		e.hold = p.upTo(longHold)
	}
	switch lead := p.draw(); lead {
	case Add:
		p.nodes, p.adds = p.nodes+1, p.adds+1
		return episode{faults: []fault{{kind: Add}}, calm: e.calm}
	case Wipe:
		return episode{faults: []fault{{kind: Wipe, nodes: []int{p.rng.IntN(p.nodes)}}}, calm: e.calm}
	default:
		kinds := []Kind{lead}
		for _, extra := range []Kind{Partition, Kill, Pause, Restart, Delay} {
			if extra != lead && p.rng.IntN(5) == 0 {
				kinds = append(kinds, extra)
			}
		}
		untouched := p.rng.Perm(p.nodes)
		for _, kind := range kinds {
			f := fault{kind: kind}
			switch {
			case kind == Delay:
				f.roundTrip = p.upTo(maxRoundTrip)
			case kind == Partition && p.nodes > 1:
				f.nodes = p.rng.Perm(p.nodes)[:1+p.rng.IntN(p.nodes/2)]
			case kind != Partition && len(untouched) > 0:
				count := 1
				if p.rng.IntN(4) == 0 {
					count += p.rng.IntN(len(untouched))
				}
				f.nodes, untouched = untouched[:count], untouched[count:]
			default:
				continue
			}
			slices.Sort(f.nodes)
			e.faults = append(e.faults, f)
		}
		return e
	}
}

func (p *planner) draw() Kind {
	if len(p.deck) == 0 {
		p.deck = slices.DeleteFunc(slices.Clone(Kinds), func(k Kind) bool { return k == Add && p.adds == maxAdds })
		p.rng.Shuffle(len(p.deck), func(i, j int) { p.deck[i], p.deck[j] = p.deck[j], p.deck[i] })
	}
	kind := p.deck[0]
	p.deck = p.deck[1:]
	return kind
}

func (p *planner) upTo(most time.Duration) time.Duration {
	return time.Duration(1+p.rng.Int64N(most.Milliseconds())) * time.Millisecond
}
