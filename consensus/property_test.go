package consensus_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

// step is what all nodes must agree on about a slot. The rule and the anchor
// are left out: they depend on what had arrived.
type step struct {
	consensus.Slot
	leader    block.Author
	status    consensus.Status
	block     block.Ref
	delivered string
}

func newStep(text *dagtext.DAG, d consensus.Decision, delivered []block.Ref) step {
	return step{d.Slot, d.Leader, d.Status, d.Block, (&story{DAG: text}).names(delivered)}
}

func sameSteps[T comparable](t testing.TB, what string, got, want []T) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		equal(t, what, got[i], want[i])
	}
	equal(t, what+": number of slots", len(got), len(want))
}

// outputOf feeds a new committer, and takes its output after every block.
func outputOf(s *story, blocks []block.Verified) (steps []step) {
	dag := consensus.NewDAG(s.Committee, 0)
	c := consensus.NewCommitter(dag, s, s.Wave, consensus.Slot{Round: 1})
	for _, b := range blocks {
		dag.Insist(b)
		for d, ok := c.Next(); ok; d, ok = c.Next() {
			var delivered []block.Verified
			if d.Status == consensus.Commit {
				delivered = dag.Linearize(d.Block, 0)
			}
			steps = append(steps, newStep(s.DAG, d, refsOf(delivered)))
		}
	}
	return steps
}

func TestAnyOrderGivesTheReferenceCommits(t *testing.T) {
	required := []string{"undecided anchor", "skipped anchor", "indirect anchor", "later twin, direct", "later twin, indirect"}
	for wave := 3; wave <= 5; wave++ {
		for _, branch := range []string{"direct commit", "direct skip", "indirect commit", "indirect skip"} {
			required = append(required, fmt.Sprintf("wave %d %s", wave, branch))
		}
	}
	forEachDAG(t, 24, required, func(s *story, rng *rand.Rand, reached marks) {
		ref := newReference(s.DAG, s.Blocks)
		sameSteps(s.t, "the whole DAG at once", s.Decide().Slots, ref.slots)
		want := ref.output()
		for _, delay := range delays {
			sameSteps(s.t, fmt.Sprint("delay ", delay), outputOf(s, shuffled(rng, s.Blocks, delay)), want)
		}
		for _, d := range ref.slots[:len(want)] {
			reached.note(fmt.Sprintf("wave %d %s %s", s.Wave, d.Rule, d.Status), true)
			reached.note("later twin, "+d.Rule.String(), d.Status == consensus.Commit && strings.HasSuffix(s.Name(d.Block), "'"))
			reached.note("skipped anchor", d.Anchor.Index > 0 || d.Anchor.Round > d.Round+s.Wave)
			reached.note("indirect anchor", slices.ContainsFunc(ref.slots, func(a consensus.Decision) bool {
				return a.Slot == d.Anchor && a.Rule == consensus.Indirect
			}))
		}
		reached.note("undecided anchor", ref.slots[len(want)].Anchor.Round > 0)
	})
}

func TestPartialViewGivesAPrefix(t *testing.T) {
	forEachDAG(t, 24, []string{"proper prefix", "decided by another rule"}, func(s *story, rng *rand.Rand, reached marks) {
		whole := newReference(s.DAG, s.Blocks)
		want := whole.output()
		for range 3 {
			var view []block.Verified // the history of a few blocks
			for range 1 + rng.IntN(6) {
				for _, ref := range whole.history(s.Blocks[rng.IntN(len(s.Blocks))].Ref) {
					view = append(view, whole.blocks[ref])
				}
			}
			slices.SortFunc(view, func(a, b block.Verified) int { return a.Compare(b.Ref) })
			view = slices.Compact(view)
			partial, got := newReference(s.DAG, view), outputOf(s, shuffled(rng, view, 3))
			sameSteps(s.t, "the reference on the view", got, partial.output())
			sameSteps(s.t, "the whole DAG", got, want[:min(len(got), len(want))])
			reached.note("proper prefix", 0 < len(got) && len(got) < len(want))
			for i, d := range partial.slots {
				if d.Status != consensus.Undecided { // even past the first undecided slot
					equal(s.t, "a decision with more blocks", newStep(s.DAG, whole.slots[i], nil), newStep(s.DAG, d, nil))
					reached.note("decided by another rule", d.Rule != whole.slots[i].Rule)
				}
			}
		}
	})
}

// node drives a sequencer as the replica does, with each commit certified at once.
type node struct {
	*story
	protocol  genesis.Protocol
	dag       *consensus.DAG
	sequencer *consensus.Sequencer
	previous  block.Round
	delivered []block.Ref
	steps     []step
}

func newNode(s *story, p genesis.Protocol) *node {
	dag := consensus.NewDAG(s.Committee, 0)
	return &node{story: s, protocol: p, dag: dag, sequencer: consensus.NewSequencer(dag, p)}
}

func (n *node) take(d consensus.Decision) {
	var refs []block.Ref
	if d.Status == consensus.Commit {
		refs = refsOf(n.sequencer.Order(d.Block, n.previous).Blocks)
		n.previous, n.delivered = d.Round, append(n.delivered, refs...)
	}
	n.steps = append(n.steps, newStep(n.DAG, d, refs))
}

func (n *node) receive(b block.Verified, collect bool) {
	n.dag.Insist(b)
	for d, ok := n.sequencer.Next(); ok; d, ok = n.sequencer.Next() {
		if n.take(d); collect {
			n.dag.Collect(n.sequencer.Floor(n.previous))
		}
	}
}

// restart keeps only what a node stores.
func (n *node) restart(stored []block.Verified) {
	standing := n.sequencer.Standing()
	n.dag = consensus.NewDAG(n.Committee, n.sequencer.Floor(n.previous))
	n.sequencer = consensus.NewSequencer(n.dag, n.protocol)
	check(n.t, n.sequencer.Resume(standing))
	for _, b := range stored {
		n.dag.Insist(b)
	}
	for _, ref := range n.delivered {
		n.dag.MarkDelivered(ref)
	}
}

func TestSequencerAgreesAcrossSchedulesCollectionAndRestarts(t *testing.T) {
	required := []string{"leader changed", "number of slots changed", "restart within a round", "block below the floor"}
	forEachDAG(t, 40, required, func(s *story, rng *rand.Rand, reached marks) {
		p := genesis.Protocol{
			Wave: s.Wave, Slots: 1 + rng.IntN(3), MaxSlots: 3 + rng.IntN(3),
			VoteWindow: 2, EpochMillis: 1000, ReputationRounds: block.Round(1 + rng.IntN(4)), Depth: s.Wave + block.Round(1+rng.IntN(2)),
		}
		check(s.t, p.Validate())
		want := newNode(s, p) // sees everything before it decides, and never collects
		for _, b := range s.Blocks {
			want.dag.Insist(b)
		}
		want.receive(s.Blocks[0], false)
		checkEachSlotOnce(want, reached)

		for _, delay := range delays {
			n, order := newNode(s, p), shuffled(rng, s.Blocks, delay)
			for i, b := range order {
				if rng.IntN(60) == 0 {
					n.restart(order[:i])
					reached.note("restart within a round", n.sequencer.Cursor().Index > 0)
				}
				n.receive(b, true)
			}
			sameSteps(s.t, fmt.Sprint("delay ", delay), n.steps, want.steps)
		}

		// A node that catches up is told the committed leaders, and no skip.
		behind := newNode(s, p)
		behind.restart(s.Blocks)
		commits := slices.DeleteFunc(want.steps, func(st step) bool { return st.status == consensus.Skip })
		for _, commit := range commits {
			d, err := behind.sequencer.Adopt(commit.block)
			check(s.t, err)
			behind.take(d)
		}
		sameSteps(s.t, "adopted", behind.steps, commits)
	})
}

func checkEachSlotOnce(n *node, reached marks) {
	initial := consensus.NewSequencer(consensus.NewDAG(n.Committee, 0), n.protocol).Schedule()
	var last consensus.Slot
	var leaders block.AuthorSet
	for _, st := range n.steps {
		if st.Index == 0 {
			last, leaders = consensus.Slot{Round: last.Round + 1}, block.AuthorSet{}
			reached.note("leader changed", st.leader != initial.Leaders(st.Round)[0])
		} else {
			last.Index++
		}
		equal(n.t, "the next slot", st.Slot, last)
		equal(n.t, "leads twice in a round", leaders.Has(st.leader), false)
		leaders.Add(st.leader)
		reached.note("number of slots changed", st.Index >= n.protocol.Slots)
	}
	delivered := map[block.Ref]bool{}
	for _, ref := range n.delivered {
		equal(n.t, "delivered twice", delivered[ref], false)
		delivered[ref] = true
	}
	for _, b := range n.Blocks {
		reached.note("block below the floor", delivered[b.Ref] &&
			slices.ContainsFunc(b.Parents, func(p block.Ref) bool { return p.Round > 0 && !delivered[p] }))
	}
}
