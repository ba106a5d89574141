package dagtext

import (
	"encoding/json"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Outcome is what a validator that holds the whole DAG decides. As JSON it is
// the output of "mysticeti dag decide --json".
type Outcome struct {
	// Slots has every slot up to the highest round, in order.
	Slots []consensus.Decision
	// Commits stops at the first undecided slot.
	Commits []Commit

	dag *DAG
}

// Commit is a committed leader and the blocks that it delivers, by name.
type Commit struct {
	Leader string   `json:"leader"`
	Blocks []string `json:"blocks"`
}

// Decide runs the production decision rule and linearizer, with no garbage
// collection and no reputation. Every block is in before the first decision,
// so the rule is direct wherever that suffices.
func (d *DAG) Decide() Outcome {
	dag := consensus.NewDAG(d.Committee, d.Floor)
	for _, b := range d.Blocks {
		dag.Insist(b)
	}
	committer := consensus.NewCommitter(dag, d, d.Wave, consensus.Slot{Round: d.Floor + 1})
	o := Outcome{Slots: committer.Survey(), Commits: []Commit{}, dag: d}
	for decision, ok := committer.Next(); ok; decision, ok = committer.Next() {
		if decision.Status != consensus.Commit {
			continue
		}
		commit := Commit{Leader: d.Name(decision.Block)}
		for _, b := range dag.Linearize(decision.Block, 0) {
			commit.Blocks = append(commit.Blocks, d.Name(b.Ref))
		}
		o.Commits = append(o.Commits, commit)
	}
	return o
}

type slotJSON struct {
	Round  block.Round `json:"round"`
	Slot   int         `json:"slot"`
	Leader string      `json:"leader"`
	Status string      `json:"status"`
	Rule   string      `json:"rule,omitempty"`
	Block  string      `json:"block,omitempty"`
}

// MarshalJSON implements json.Marshaler.
func (o Outcome) MarshalJSON() ([]byte, error) {
	slots := make([]slotJSON, len(o.Slots))
	for i, s := range o.Slots {
		slots[i] = slotJSON{Round: s.Round, Slot: s.Index, Leader: o.dag.validators[s.Leader], Status: s.Status.String()}
		if s.Status != consensus.Undecided {
			slots[i].Rule = s.Rule.String()
		}
		if s.Status == consensus.Commit {
			slots[i].Block = o.dag.Name(s.Block)
		}
	}
	return json.Marshal(struct {
		Slots   []slotJSON `json:"slots"`
		Commits []Commit   `json:"commits"`
	}{slots, o.Commits})
}
