package dagtext

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Explain returns the reason for each slot's state, and then the commits.
// Slot k of round r is written r.k.
func (o Outcome) Explain() string {
	var text strings.Builder
	c := o.dag.Committee
	fmt.Fprintf(&text, "Stake %d, quorum %d, wave length %d.\n", c.Total(), c.Quorum(), o.dag.Wave)
	if stake := o.dag.equivocatingStake(); stake > c.Faulty() {
		fmt.Fprintf(&text, "Authors of twins hold stake %d, and only %d may be faulty: validators could disagree.\n", stake, c.Faulty())
	}
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nslot\tleader\tdecision\trule\twhy")
	for _, s := range o.Slots {
		decision, rule := s.Status.String(), s.Rule.String()
		if s.Status == consensus.Commit {
			decision += " " + o.dag.Name(s.Block)
		}
		if s.Status == consensus.Undecided {
			rule = "-"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", slotName(s.Slot), o.dag.validators[s.Leader], decision, rule, o.why(s))
	}
	if len(o.Commits) > 0 {
		fmt.Fprintln(table, "\ncommit\tleader\tdelivers")
	}
	for i, commit := range o.Commits {
		fmt.Fprintf(table, "%d\t%s\t%s\n", i+1, commit.Leader, strings.Join(commit.Blocks, " "))
	}
	_ = table.Flush() // a Builder cannot fail
	if i := slices.IndexFunc(o.Slots, func(s consensus.Decision) bool { return s.Status == consensus.Undecided }); i >= 0 {
		fmt.Fprintf(&text, "\nOutput stops at slot %s, the first that is undecided.\n", slotName(o.Slots[i].Slot))
	}
	return text.String()
}

func (o Outcome) why(s consensus.Decision) string {
	certifying := s.Round + o.dag.Wave - 1
	anchor := "anchor " + slotName(s.Anchor)
	switch {
	case s.Status == consensus.Undecided && s.Anchor == (consensus.Slot{}):
		return fmt.Sprintf("no quorum of certificates or blames, and no anchor above round %d yet", certifying)
	case s.Status == consensus.Undecided:
		return "no quorum of certificates or blames, and " + anchor + " is undecided"
	case s.Rule == consensus.Direct && s.Status == consensus.Commit:
		return fmt.Sprintf("a quorum of certificates in round %d", certifying)
	case s.Rule == consensus.Direct:
		return fmt.Sprintf("a quorum of blames in round %d", certifying-1)
	}
	first, _ := slices.BinarySearchFunc(o.Slots, s.Anchor.Round, func(d consensus.Decision, r block.Round) int { return int(d.Round) - int(r) })
	anchor += " (" + o.dag.Name(o.Slots[first+s.Anchor.Index].Block) + ")"
	if s.Status == consensus.Commit {
		return anchor + " has a certificate in its history"
	}
	return anchor + " has no certificate in its history"
}

func slotName(s consensus.Slot) string { return fmt.Sprintf("%d.%d", s.Round, s.Index) }

func (d *DAG) equivocatingStake() block.Stake {
	var authors block.Tally
	taken := map[place]bool{}
	for _, b := range d.Blocks {
		at := place{b.Round, b.Author}
		if taken[at] {
			authors.Add(d.Committee, b.Author)
		}
		taken[at] = true
	}
	return authors.Stake()
}
