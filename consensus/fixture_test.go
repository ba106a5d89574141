package consensus_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/consensus/dagtext"
	"github.com/mysticeti-go/mysticeti/consensus/genesis"
)

const four = "validators A B C D;"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

// full returns rounds in which the authors link all of the round before.
func full(authors string, from, to int) string {
	var text strings.Builder
	for r := from; r <= to; r++ {
		for _, a := range authors {
			fmt.Fprintf(&text, "%c%d: *;", a, r)
		}
	}
	return text.String()
}

// story is a text DAG, and a node's view of it that starts empty.
type story struct {
	*dagtext.DAG
	t    testing.TB
	view *consensus.DAG
}

// tell parses a text DAG in which a semicolon also ends a line.
func tell(t testing.TB, text string) *story {
	t.Helper()
	d, err := dagtext.Parse(strings.ReplaceAll(text, ";", "\n"))
	check(t, err)
	return &story{d, t, consensus.NewDAG(d.Committee, 0)}
}

func (s *story) block(name string) block.Verified {
	s.t.Helper()
	b, ok := s.Block(name)
	if !ok {
		s.t.Fatalf("no block %s", name)
	}
	return b
}

// add offers blocks to the view, and returns what the last one set off.
func (s *story) add(names string) (g consensus.Growth) {
	s.t.Helper()
	for name := range strings.FieldsSeq(names) {
		g = s.view.Add(s.block(name), "peer")
	}
	return g
}

func (s *story) insistUpTo(r block.Round) {
	for _, b := range s.Blocks {
		if b.Round <= r {
			s.view.Insist(b)
		}
	}
}

func (s *story) names(refs []block.Ref) string {
	names := make([]string, len(refs))
	for i, ref := range refs {
		names[i] = s.Name(ref)
	}
	return strings.Join(names, " ")
}

func refsOf(blocks []block.Verified) []block.Ref {
	refs := make([]block.Ref, len(blocks))
	for i, b := range blocks {
		refs[i] = b.Ref
	}
	return refs
}

// roundRobin has two slots a round. With four validators, rounds 1 and 2 are
// led by A and B, 3 to 5 by B and C, and 6 to 8 by C and D.
var roundRobin = genesis.Protocol{Wave: 3, Slots: 2, MaxSlots: 2, Depth: 50}

// drain outputs every decided slot, and returns the commits.
func drain(s *consensus.Sequencer) (commits []consensus.Ordered) {
	for d, ok := s.Next(); ok; d, ok = s.Next() {
		if d.Status == consensus.Commit {
			commits = append(commits, s.Order(d.Block, 0))
		}
	}
	return commits
}

// members signs what the notation cannot say: clocks, votes, invented parents.
type members struct {
	*block.Committee
	t       testing.TB
	signers []*block.Signer
}

func newMembers(t testing.TB, stakes ...block.Stake) members {
	m := members{t: t}
	var list []block.Member
	for i, stake := range stakes {
		m.signers = append(m.signers, block.NewSigner([32]byte{byte(i)}))
		list = append(list, block.Member{ID: m.signers[i].ID(), Stake: stake})
	}
	var err error
	m.Committee, err = block.NewCommittee(block.Digest{1}, 0, list)
	check(t, err)
	return m
}

// sign links every author's block of the round before, with its own first.
func (m members) sign(a block.Author, previous []block.Ref, d block.Draft) block.Verified {
	d.Round, d.Parents = previous[a].Round+1, append([]block.Ref{}, previous...)
	d.Parents[0], d.Parents[a] = d.Parents[a], d.Parents[0]
	b, err := m.signers[a].Sign(m.Committee, d)
	check(m.t, err)
	return b
}

// invented returns a round of blocks that nobody signed. Round 0 is genesis.
func (m members) invented(r block.Round) []block.Ref {
	refs := make([]block.Ref, m.Size())
	for a := range refs {
		refs[a] = block.Ref{Round: r, Author: block.Author(a)}
	}
	return refs
}
