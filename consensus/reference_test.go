package consensus_test

import (
	"slices"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
)

// reference is the decision rule as the protocol states it. It keeps no tally
// and shares no logic with the committer, not even the quorum.
type reference struct {
	text   *dagtext.DAG
	blocks map[block.Ref]block.Verified
	rounds map[block.Round][]block.Ref
	slots  []consensus.Decision
}

// newReference decides a set of blocks that holds all of its own history.
func newReference(text *dagtext.DAG, blocks []block.Verified) *reference {
	m := &reference{text: text, blocks: map[block.Ref]block.Verified{}, rounds: map[block.Round][]block.Ref{}}
	for _, b := range blocks {
		m.blocks[b.Ref], m.rounds[b.Round] = b, append(m.rounds[b.Round], b.Ref)
	}
	for r := block.Round(len(m.rounds)); r > 0; r-- {
		for i, leader := range slices.Backward(text.Leaders(r)) {
			d := m.decide(consensus.Decision{Slot: consensus.Slot{Round: r, Index: i}, Leader: leader})
			m.slots = slices.Insert(m.slots, 0, d)
		}
	}
	return m
}

// decide needs all later slots in m.slots.
func (m *reference) decide(d consensus.Decision) consensus.Decision {
	voting, certifying := d.Round+m.text.Wave-2, d.Round+m.text.Wave-1
	votes := map[block.Ref]block.Ref{}
	for _, voter := range m.rounds[voting] {
		votes[voter] = m.vote(voter, d, map[block.Ref]bool{})
	}
	if m.quorum(m.rounds[voting], func(v block.Ref) bool { return votes[v] == block.Ref{} }) {
		d.Status = consensus.Skip
		return d
	}
	certifies := func(b, leader block.Ref) bool {
		return b.Round == certifying && m.quorum(m.blocks[b].Parents, func(p block.Ref) bool { return votes[p] == leader })
	}
	twins := slices.DeleteFunc(slices.Clone(m.rounds[d.Round]), func(b block.Ref) bool { return b.Author != d.Leader })
	for _, twin := range twins {
		if m.quorum(m.rounds[certifying], func(b block.Ref) bool { return certifies(b, twin) }) {
			d.Status, d.Block = consensus.Commit, twin
			return d
		}
	}
	i := slices.IndexFunc(m.slots, func(a consensus.Decision) bool { return a.Round > certifying && a.Status != consensus.Skip })
	if i < 0 {
		return d
	}
	if d.Anchor = m.slots[i].Slot; m.slots[i].Status == consensus.Undecided {
		return d
	}
	d.Status, d.Rule = consensus.Skip, consensus.Indirect
	history := m.history(m.slots[i].Block)
	for _, twin := range twins {
		if slices.ContainsFunc(history, func(b block.Ref) bool { return certifies(b, twin) }) {
			d.Status, d.Block = consensus.Commit, twin
		}
	}
	return d
}

// vote returns the slot's first block that a depth-first walk meets, or zero.
func (m *reference) vote(from block.Ref, d consensus.Decision, seen map[block.Ref]bool) block.Ref {
	if from.Round == d.Round && from.Author == d.Leader {
		return from
	}
	if from.Round > d.Round && !seen[from] {
		seen[from] = true
		for _, p := range m.blocks[from].Parents {
			if met := m.vote(p, d, seen); met != (block.Ref{}) {
				return met
			}
		}
	}
	return block.Ref{}
}

func (m *reference) quorum(refs []block.Ref, counts func(block.Ref) bool) bool {
	var total, stake block.Stake
	for a, member := range m.text.Committee.Members() {
		total += member.Stake
		if slices.ContainsFunc(refs, func(b block.Ref) bool { return int(b.Author) == a && counts(b) }) {
			stake += member.Stake
		}
	}
	return 3*stake > 2*total
}

func (m *reference) history(from block.Ref) []block.Ref {
	all, seen := []block.Ref{from}, map[block.Ref]bool{}
	for i := 0; i < len(all); i++ {
		for _, p := range m.blocks[all[i]].Parents {
			if p.Round > 0 && !seen[p] {
				all, seen[p] = append(all, p), true
			}
		}
	}
	return all
}

// output returns the slots before the first undecided one.
func (m *reference) output() (steps []step) {
	delivered := map[block.Ref]bool{}
	for _, d := range m.slots {
		if d.Status == consensus.Undecided {
			break
		}
		var fresh []block.Ref
		if d.Status == consensus.Commit {
			fresh = slices.DeleteFunc(m.history(d.Block), func(b block.Ref) bool { return delivered[b] })
		}
		for _, b := range fresh {
			delivered[b] = true
		}
		slices.SortFunc(fresh, block.Ref.Compare)
		steps = append(steps, newStep(m.text, d, fresh))
	}
	return steps
}
