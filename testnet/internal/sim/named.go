package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Attacks returns the names that [Scenario.Attack] knows, in order.
func Attacks() []string { return slices.Sorted(maps.Keys(attacks)) }

// Attack makes the last few validators faulty in a known way. Call it once the
// rest of the scenario is set, since scripts depend on its timeout and duration.
func (s *Scenario) Attack(name string, faulty int) error {
	attack, ok := attacks[name]
	if !ok {
		return fmt.Errorf("no scenario is named %q: use one of %s", name, strings.Join(Attacks(), ", "))
	}
	honest := len(s.Stakes) - faulty
	if faulty < 0 || honest < 1 || s.size() > maxPeers {
		return fmt.Errorf("a named scenario has at most %d validators, of which 0 or more and under a third are faulty", maxPeers)
	}
	s.Adversaries = map[int]Adversary{}
	attack(plot{s, honest, faulty})
	return nil
}

// plot is a scenario whose first validators are honest, and the rest faulty.
type plot struct {
	*Scenario
	honest, faulty int
}

// curtain is when scripts begin. All nodes are connected by then, so no block is
// lost that the faulty members, who answer nothing, would have to make good.
const curtain = 2 * noticeTime

// cast gives each faulty member its script. They are numbered from 0.
func (p plot) cast(script func(member int) Script) {
	for i := range p.faulty {
		s := script(i)
		for k := range s.Steps {
			s.Steps[k].At += curtain
		}
		p.Adversaries[p.honest+i] = s
	}
}

// always has each faulty member keep one habit, and answer no request.
func (p plot) always(habit func(member int) Follow) {
	p.cast(func(i int) Script { return Script{Steps: []Step{{0, mute}, {0, habit(i)}}} })
}

// toOne shows blocks to one honest validator, which the number picks.
func (p plot) toOne(number, bytes int) Follow {
	return Follow{Shape: Shape{Parents: HonestParents, Bytes: bytes}, Delivery: Delivery{To: 1 << (number % p.honest)}}
}

// late sends every block a little before others would stop waiting for it.
func (p plot) late() Follow {
	f := behave
	f.Gap = p.Pacing.LeaderTimeout * 9 / 10
	return f
}

var (
	mute   = Answer{Manner: Never}
	behave = Follow{Shape: Shape{Votes: ParentVotes}}
)

var attacks = map[string]func(plot){
	"one-peer-empty": func(p plot) { p.always(func(i int) Follow { return p.toOne(i, 0) }) },
	"one-peer-full":  func(p plot) { p.always(func(i int) Follow { return p.toOne(i, block.MaxPayloadBytes) }) },
	"slow-leader":    func(p plot) { p.always(func(int) Follow { return p.late() }) },
	"withheld-votes": func(p plot) { p.always(func(int) Follow { return Follow{Shape: Shape{Commit: NoCommit}} }) },
	"forged": func(p plot) {
		p.always(func(int) Follow { return Follow{Shape: Shape{Signed: Forged, Repeats: 999}} })
	},
	"slow-leader-by-turns": func(p plot) {
		const turn = 2 * time.Second
		p.cast(func(i int) Script {
			from := time.Duration(i) * turn
			return Script{[]Step{{0, behave}, {from, p.late()}, {from + turn, behave}}, time.Duration(max(p.faulty, 2)) * turn}
		})
	},
	"withheld-answers": func(p plot) {
		lure := Claim{Commits: 1000, Latest: InventedLatest}
		p.cast(func(int) Script { return Script{[]Step{{0, mute}, {0, behave}, {0, lure}}, 200 * time.Millisecond} })
	},
	"twin-chains": func(p plot) {
		chains := Sign{More: 7, Twins: p.honest - 1, Root: OnLinked, Shape: Shape{Parents: HonestParents, Bytes: 256 << 10}}
		give := Give{Order: NewestFirst, Delivery: Delivery{Deal: true}}
		p.cast(func(int) Script {
			return Script{[]Step{{0, mute}, {2 * time.Second, chains}, {2 * time.Second, give}}, 4 * time.Second}
		})
	},
	"turncoat": func(p plot) {
		p.cast(func(i int) Script {
			return Script{Steps: []Step{{0, behave}, {p.Duration / 3, mute}, {p.Duration / 3, p.toOne(i, block.MaxPayloadBytes)}}}
		})
	},
	// Beluga (arXiv 2511.15517): the one validator that is shown the blocks keeps
	// changing, so that each in turn links what all the others must fetch.
	"induced-fetch": func(p plot) {
		const turn = 500 * time.Millisecond
		p.cast(func(i int) Script {
			s := Script{[]Step{{0, mute}}, time.Duration(p.honest) * turn}
			for k := range p.honest {
				s.Steps = append(s.Steps, Step{time.Duration(k) * turn, p.toOne(i+k, 64<<10)})
			}
			return s
		})
	},
	// Lifefin (arXiv 2511.15936): no leader gets through for half of the run,
	// while rounds go on and the faulty members fill their blocks.
	"dag-growth": func(p plot) {
		p.Protocol.ReputationRounds, p.Protocol.Slots, p.Protocol.MaxSlots = 0, 1, 1
		p.Faults = append(p.Faults, Eclipse{Span{p.Duration / 4, p.Duration * 3 / 4}, 2 * p.Pacing.LeaderTimeout})
		p.always(func(int) Follow { return Follow{Shape: Shape{Bytes: block.MaxPayloadBytes, Commit: NoCommit}} })
	},
	"lossy-links": func(p plot) { p.Faults = append(p.Faults, Lossy{Span{0, p.Duration}, 1.0 / 3, 0.01}) },
}
