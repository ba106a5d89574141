package consensus_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

// BenchmarkCore measures what one received block costs the serial core: the DAG,
// the decision rule, the linearizer, reputation and the proposer's checks. A
// block has as many parents as there are validators, so linear is the floor.
func BenchmarkCore(b *testing.B) {
	const rounds = 100
	for _, n := range []int{10, 50, 100, 200} {
		b.Run(fmt.Sprint(n, "-validators"), func(b *testing.B) {
			m := newMembers(b, slices.Repeat([]block.Stake{1}, n)...)
			previous := make([]block.Ref, n)
			for a := range previous {
				previous[a].Author = block.Author(a)
			}
			var blocks []block.Verified
			for range rounds {
				for a := range block.Author(n) {
					blocks = append(blocks, m.sign(a, previous, block.Draft{}))
				}
				previous = refsOf(blocks[len(blocks)-n:])
			}
			for b.Loop() {
				dag := consensus.NewDAG(m.Committee, 0)
				sequencer := consensus.NewSequencer(dag, genesis.DefaultProtocol())
				proposer := consensus.NewProposer(sequencer, 0, consensus.Pacing{LeaderTimeout: time.Second})
				commits := 0
				for _, v := range blocks {
					if v.Author == 0 {
						proposer.Link(v.Round, time.Time{})
						proposer.Signed(v.Ref)
					}
					dag.Add(v, "peer")
					proposer.Heard(v.Ref, time.Time{})
					commits += len(drain(sequencer))
					proposer.Plan(time.Time{}, true)
				}
				if commits < rounds {
					b.Fatalf("%d commits in %d rounds", commits, rounds)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(blocks)), "ns/block")
		})
	}
}
