package inspect

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node"
)

// With one of four down, its slots are skipped until the schedule leaves it out.
func TestExportIsDecidedAsTheNodeDid(t *testing.T) {
	t.Parallel()
	homes := newHomes(t, 4)
	h := homes[0]
	run(t, homes[:3], func(n *node.Node) { waittest.Until(t, "rounds", func() bool { return n.Status().Round > 50 }) })
	checkSound(t, h)
	commits := readAll(t, h).Commits
	name := func(ref block.Ref) string { return fmt.Sprintf("%c%d", 'A'+ref.Author, ref.Round) }

	for _, rounds := range []Range{{From: 1, To: 1000}, {From: 1, To: 10}, {From: 9, To: 30}, {From: 31, To: 45}} {
		text, err := Export(t.Context(), h, rounds)
		must(t, err)
		dag, err := dagtext.Parse(text)
		must(t, err)
		var want []dagtext.Commit
		for _, c := range commits {
			// A slot takes two more rounds to decide.
			if c.Leader.Round >= rounds.From && c.Leader.Round+2 <= rounds.To {
				commit := dagtext.Commit{Leader: name(c.Leader)}
				for _, ref := range c.Blocks {
					if ref.Round >= rounds.From {
						commit.Blocks = append(commit.Blocks, name(ref))
					}
				}
				want = append(want, commit)
			}
		}
		outcome := dag.Decide()
		if len(want) < 5 || fmt.Sprint(outcome.Commits) != fmt.Sprint(want) || !strings.Contains(text, "# No slot is decided otherwise") {
			t.Errorf("%+v: got commits\n%v\nwant\n%v\nfrom\n%s", rounds, outcome.Commits, want, text)
		}
		if skips := slices.ContainsFunc(outcome.Slots, func(d consensus.Decision) bool { return d.Status == consensus.Skip }); skips != (rounds.From < 30) {
			t.Errorf("%+v: skipped slots: %v", rounds, skips)
		}
	}

	for want, rounds := range map[string]Range{
		"give 1 to 1000 rounds":   {From: 1, To: 1001},
		"counted from 1":          {From: 0, To: 5},
		"rounds 5 to 4":           {From: 5, To: 4},
		"its blocks end at round": {From: 1 << 40, To: 1 << 40},
		"has not reached epoch 1": {Epoch: new(block.Epoch(1)), From: 1, To: 2},
	} {
		if _, err := Export(t.Context(), h, rounds); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", rounds, err, want)
		}
	}
}

func TestLinksToWaivedBlocksAreDropped(t *testing.T) {
	dag, err := dagtext.Parse(`validators A B C D
		A1: *
		B1: *
		C1: *
		D1: *
		A2: A1 B1 C1
		B2: B1 A1 C1
		C2: C1 A1 B1
		A3: A2 B2 C2 D1
		D3: D1 A2 B2 C2`)
	must(t, err)
	without := func(name string) (blocks []*block.Block) {
		for _, b := range dag.Blocks {
			if dag.Name(b.Ref) != name {
				blocks = append(blocks, &block.Block{Header: b.Header, Parents: b.Parents})
			}
		}
		return blocks
	}
	blocks := without("D1")
	must(t, dropWaived(blocks))
	text := dagtext.Format(dag.Committee, dag.Wave, dag, blocks)
	if _, err := dagtext.Parse(text); err != nil || !strings.HasSuffix(text, "A3: A2 B2 C2\nD3: D0 A2 B2 C2\n") {
		t.Errorf("got %v and\n%s", err, text)
	}
	if err := dropWaived(without("B1")); err == nil || !strings.Contains(err.Error(), "start the range at round 2") {
		t.Errorf("a missing parent of the round before: %v", err)
	}
}

func TestHeadingNamesASlotThatDiffers(t *testing.T) {
	dag, err := dagtext.Parse("validators A\nA1: *\nA2: *\nA3: *\nA4: *\n")
	must(t, err)
	x := excerpt{
		replay: &replay{epoch: epoch{committee: dag.Committee}, tip: &block.Record{}, leader: 2},
		blocks: []*block.Block{dag.Blocks[0].Block()}, committed: map[seat]bool{{round: 2}: true},
	}
	if got := x.heading(dag.Decide()); !strings.HasSuffix(got, ".\n# Slot 1.0 is a commit here, and was not on the node.\n") {
		t.Errorf("got\n%s", got)
	}
}
