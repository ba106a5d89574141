package consensus_test

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

var (
	seeds    = flag.Uint64("seeds", 150, "how many random DAGs each property test takes")
	onlySeed = flag.Uint64("seed", 0, "replay one random DAG")
)

// marks counts the rare branches that a test has reached.
type marks map[string]int

func (m marks) note(name string, reached bool) {
	if reached {
		m[name]++
	}
}

// forEachDAG checks a property of random DAGs, and that between them they
// reach every required mark.
func forEachDAG(t *testing.T, rounds int, required []string, property func(*story, *rand.Rand, marks)) {
	reached, test := marks{}, t.Name()
	first, last := uint64(1), *seeds
	if *onlySeed != 0 {
		first, last, required = *onlySeed, *onlySeed, nil
	}
	for seed := first; seed <= last; seed++ {
		rng := rand.New(rand.NewPCG(seed, 0))
		text := randomDAG(rng, rounds)
		if !t.Run(fmt.Sprint(seed), func(t *testing.T) { property(tell(t, text), rng, reached) }) {
			t.Fatalf("%s\nreplay: go test ./consensus -run '^%s$' -seed %d", text, test, seed)
		}
	}
	t.Log(reached)
	for _, name := range required {
		if reached[name] == 0 {
			t.Errorf("no DAG reached %q", name)
		}
	}
}

// generator writes a text DAG whose twins come from at most the faulty stake.
type generator struct {
	*rand.Rand
	stakes  []int
	quorum  int
	faulty  []bool
	slow    []bool       // linked last, if at all, which starves their slots
	density float64      // the chance of a link beyond the quorum
	blocks  [][][]string // by round and author
}

func randomDAG(rng *rand.Rand, rounds int) string {
	n := 4 + rng.IntN(7)
	g := generator{Rand: rng, faulty: make([]bool, n), slow: make([]bool, n), density: rng.Float64(), blocks: make([][][]string, 1)}
	var text strings.Builder
	text.WriteString("validators")
	total, heaviest := 0, []int{1, 3, 9}[rng.IntN(3)]
	for a := range n {
		g.stakes = append(g.stakes, 1+rng.IntN(heaviest))
		g.blocks[0] = append(g.blocks[0], []string{fmt.Sprintf("%c0", 'A'+a)})
		total += g.stakes[a]
		fmt.Fprintf(&text, " %c=%d", 'A'+a, g.stakes[a])
	}
	fmt.Fprintf(&text, "\nslots %d\nwave %d\n", 1+rng.IntN(4), 3+rng.IntN(3))
	g.quorum = 2*total/3 + 1
	g.pick(g.faulty, total-g.quorum, 0.8)
	for r := 1; r <= rounds; r++ {
		if g.IntN(4) == 0 {
			g.pick(g.slow, total-g.quorum, 0.7)
		}
		absent := make([]bool, n)
		g.pick(absent, total-g.quorum, 0.08)
		round := make([][]string, n)
		for a := range n {
			for more := !absent[a]; more; more = g.faulty[a] && len(round[a]) < 3 && g.IntN(2) == 0 {
				name := fmt.Sprintf("%c%d%s", 'A'+a, r, strings.Repeat("'", len(round[a])))
				round[a] = append(round[a], name)
				fmt.Fprintf(&text, "%s: %s\n", name, strings.Join(g.parents(a, r), " "))
			}
		}
		g.blocks = append(g.blocks, round)
	}
	return text.String()
}

// pick fills a set with random authors, up to a stake.
func (g *generator) pick(set []bool, stake int, chance float64) {
	for _, a := range g.Perm(len(set)) {
		if set[a] = g.stakes[a] <= stake && g.Float64() < chance; set[a] {
			stake -= g.stakes[a]
		}
	}
}

func (g *generator) parents(self, r int) []string {
	parents, stake := []string{g.latest(self, r-1)}, 0
	if len(g.blocks[r-1][self]) > 0 {
		stake = g.stakes[self]
	}
	var early, late []int
	for _, a := range g.Perm(len(g.stakes)) {
		switch {
		case a == self:
		case g.slow[a] && g.IntN(8) > 0:
			late = append(late, a)
		default:
			early = append(early, a)
		}
	}
	for i, a := range append(early, late...) {
		if len(g.blocks[r-1][a]) > 0 && (stake < g.quorum || i < len(early) && g.Float64() < g.density) {
			parents, stake = append(parents, g.latest(a, r-1)), stake+g.stakes[a]
		} else if r > 2 && g.IntN(6) == 0 {
			weak := g.latest(a, max(r-2-g.IntN(3)*g.IntN(5), 1))
			parents = slices.Insert(parents, 1+g.IntN(len(parents)), weak)
		}
	}
	return parents
}

// latest returns one of an author's highest blocks up to round r. It favours
// the last twin, or no twin would gather a quorum.
func (g *generator) latest(a, r int) string {
	for len(g.blocks[r][a]) == 0 {
		r--
	}
	twins := g.blocks[r][a]
	return twins[min(g.IntN(2*len(twins)), len(twins)-1)]
}

// shuffled delays each block by up to some rounds. A small delay lets a node
// decide often on a partial view; a large one is any order at all.
func shuffled(rng *rand.Rand, blocks []block.Verified, delay float64) []block.Verified {
	arrival := map[block.Ref]float64{}
	for _, b := range blocks {
		arrival[b.Ref] = float64(b.Round) + delay*rng.Float64()
	}
	return slices.SortedStableFunc(slices.Values(blocks), func(a, b block.Verified) int {
		return cmp.Compare(arrival[a.Ref], arrival[b.Ref])
	})
}

var delays = []float64{1, 3, 8, 1000}
