package consensus_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus"
)

// This file follows the paper's decision rule. Unless a text says otherwise,
// B leads round 1, C round 2, D round 3 and A round 4.

var (
	firstRound = four + full("ABCD", 1, 1)
	// threeVotes has a bare quorum of votes for B1, and one blame.
	threeVotes = firstRound + "A2: *; B2: *; C2: *; D2: D1 A1 C1;"
	// oneCertificate leaves B1 to its anchor: only A3 certifies it.
	oneCertificate = threeVotes + "A3: A2 B2 C2; B3: B2 A2 D2; C3: C2 A2 D2; D3: D2 A2 B2;"
)

// ruleCase gives the state of the first slot.
type ruleCase struct{ name, text, want string }

func runRule(t *testing.T, cases []ruleCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := tell(t, c.text)
			d := s.Decide().Slots[0]
			got := d.Status.String()
			if d.Status != consensus.Undecided {
				got = d.Rule.String() + " " + got
			}
			if d.Status == consensus.Commit {
				got += " " + s.Name(d.Block)
			}
			if d.Anchor.Round > 0 {
				got += fmt.Sprintf(", anchor %d.%d", d.Anchor.Round, d.Anchor.Index)
			}
			equal(t, "the first slot", got, c.want)
			equal(t, "the reference's first slot", newReference(s.DAG, s.Blocks).slots[0], d)
		})
	}
}

func TestDirectRule(t *testing.T) {
	const twoBlames = "A2: A1 C1 D1; C2: C1 A1 D1;"
	const twoCertificates = "A3: *; B3: *; D3: D2 A2 B2;"
	runRule(t, []ruleCase{
		{"a quorum of certificates", threeVotes + twoCertificates + "C3: *", "direct commit B1"},
		{"one certificate short", threeVotes + twoCertificates, "undecided"},
		{"votes alone", four + full("ABCD", 1, 2), "undecided"},
		{"one vote short", firstRound + twoBlames + "B2: *; D2: *;" + full("ABCD", 3, 3), "undecided"},
		{"a quorum of blames", firstRound + twoBlames + "B2: *; D2: D1 A1 C1", "direct skip"},
		{"one blame short", firstRound + twoBlames, "undecided"},
		{"a leader with no block", four + full("ACD", 1, 2), "direct skip"},
		{"a link to the leader's older block blames", four + full("ACD", 1, 1) + "B2: *; B1: *;" + twoBlames, "direct skip"},
		{"a committee of one", "validators A;" + full("A", 1, 3), "direct commit A1"},
	})
}

func TestIndirectRule(t *testing.T) {
	const splitOnA4 = "A5: *; B5: *; C5: C4 B4 D4; D5: D4 B4 C4;"
	runRule(t, []ruleCase{
		{"a certificate behind the anchor", oneCertificate + full("ABCD", 4, 6), "indirect commit B1, anchor 4.0"},
		{
			"a certificate that the anchor does not reach",
			oneCertificate + "leaders 4: B; B4: B3 C3 D3;" + full("ACD", 4, 4) + full("ABCD", 5, 6), "indirect skip, anchor 4.0",
		},
		{
			"no certificate at all",
			firstRound + "A2: *; B2: *; C2: C1 A1 D1; D2: D1 A1 C1;" + full("ABCD", 3, 6), "indirect skip, anchor 4.0",
		},
		{"an undecided anchor, though round 3 commits", oneCertificate + full("ABCD", 4, 5), "undecided, anchor 4.0"},
		{
			"an undecided anchor before a committed slot",
			oneCertificate + "leaders 4: A B;" + full("ABCD", 4, 4) + splitOnA4 + full("ABCD", 6, 6), "undecided, anchor 4.0",
		},
		{"a skipped slot is passed over", oneCertificate + "leaders 4: A C;" + full("BCD", 4, 6), "indirect commit B1, anchor 4.1"},
		{"skipped rounds are passed over", oneCertificate + "leaders 5: A;" + full("BCD", 4, 8), "indirect commit B1, anchor 6.0"},
		{
			"an indirectly skipped slot is passed over",
			oneCertificate + full("ABCD", 4, 4) + splitOnA4 + full("ABCD", 6, 9), "indirect commit B1, anchor 5.0",
		},
		{
			"a certificate behind a weak link",
			oneCertificate + "B4: B3 C3 D3; C4: C3 B3 D3; D4: D3 B3 C3; B5: B4 C4 D4 A3;" + full("CD", 5, 5) + full("BCD", 6, 7),
			"indirect commit B1, anchor 5.0",
		},
	})
}

func TestTwins(t *testing.T) {
	twins := firstRound + "B1': *; A2: A1 B1' C1; B2: B1 A1 C1; C2: C1 B1' D1;"
	runRule(t, []ruleCase{
		{"the second commits directly", twins + "D2: D1 B1' A1;" + full("ABCD", 3, 3), "direct commit B1'"},
		{
			"the second commits through the anchor",
			twins + "D2: D1 B1' A1; A3: A2 C2 D2; B3: B2 A2 C2; C3: C2 B2 D2; D3: D2 B2 C2;" + full("ABCD", 4, 6),
			"indirect commit B1', anchor 4.0",
		},
		{"their votes do not add up", twins + "D2: D1 B1 A1;" + full("ABCD", 3, 6), "indirect skip, anchor 4.0"},
		{"their blames count once", threeVotes + "D2': D1 A1 C1; D2'': D1 A1 C1", "undecided"},
		{"their certificates count once", threeVotes + "A3: *; A3': *; A3'': *; B3: *", "undecided"},
		{
			"a voter that both blames and votes",
			threeVotes + "C2': C1 A1 D1; A3: A2 B2 C2; B3: B2 A2 C2; D3: D2 A2 B2 C2", "direct commit B1",
		},
	})
}

func TestStakeAndNotHeadsCounts(t *testing.T) {
	heavy := "validators A=4 B C D;" + full("ABCD", 1, 1) // the quorum is 5
	runRule(t, []ruleCase{
		{"two validators commit", heavy + "A2: *; B2: *; A3: *; B3: *", "direct commit B1"},
		{"two validators skip", heavy + "A2: A1 C1; C2: C1 A1", "direct skip"},
		{"three light votes", heavy + "A2: A1 C1;" + full("BCD", 2, 2) + full("ABCD", 3, 3), "undecided"},
		{"three light certificates", heavy + full("ABCD", 2, 2) + full("BCD", 3, 3), "undecided"},
		{"three light blames", heavy + "B2: B0 A1 C1; C2: C1 A1; D2: D1 A1", "undecided"},
		{"four of six certify", "validators A B C D E F;" + full("ABCDEF", 1, 2) + full("ABCD", 3, 3), "undecided"},
		{"five of six certify", "validators A B C D E F;" + full("ABCDEF", 1, 2) + full("ABCDE", 3, 3), "direct commit B1"},
	})
}

func TestLongerWaves(t *testing.T) {
	// In a shunning round, nobody but B links B's last block.
	shunning := func(r int) string {
		return strings.NewReplacer("+", fmt.Sprint(r), "-", fmt.Sprint(r-1)).Replace("A+: A- C- D-; B+: *; C+: C- A- D-; D+: D- A- C-;")
	}
	wave4, wave5 := firstRound+"wave 4;", firstRound+"wave 5;"
	// A3 and C3 vote for B1', and B3 for B1. D2 meets neither.
	split := wave4 + "B1': *; A2: A1 B1' C1; B2: B1 A1 C1; C2: C1 B1' D1; D2: D1 A1 C1; A3: *; B3: *; C3: *;"
	runRule(t, []ruleCase{
		{"wave 4 has no certificate in round 3", wave4 + full("ABCD", 2, 3), "undecided"},
		{"wave 4 reads no blame in round 2", wave4 + shunning(2) + full("ABCD", 3, 4), "direct commit B1"},
		{"wave 4 reads blames in round 3", wave4 + shunning(2) + shunning(3), "direct skip"},
		{
			"a weak link votes",
			wave4 + shunning(2) + "A3: A2 C2 D2 B1; C3: C2 A2 D2 B1; D3: D2 A2 C2 B1;" + full("ACD", 4, 4), "direct commit B1",
		},
		{"the first twin met gets the vote", split + "D3: D2 A2 B2;" + full("ABCD", 4, 4), "direct commit B1'"},
		{"the same parents in another order", split + "D3: D2 B2 A2;" + full("ABCD", 4, 4), "undecided"},
		{"depth goes before nearness", split + "D3: D2 A2 B1 C2;" + full("ABCD", 4, 4), "direct commit B1'"},
		{"wave 4 anchors in round 5", split + "D3: D2 B2 A2;" + full("ABCD", 4, 8), "indirect skip, anchor 5.0"},
		{"wave 5 reads no blame in round 3", wave5 + shunning(2) + shunning(3) + full("ABCD", 4, 5), "direct commit B1"},
		{"wave 5 reads blames in round 4", wave5 + shunning(2) + shunning(3) + shunning(4), "direct skip"},
		{
			"wave 5 anchors in round 6",
			wave5 + shunning(2) + shunning(3) + full("ABC", 4, 4) + "D4: D3 A3 C3;" +
				"A5: A4 B4 C4; B5: B4 A4 D4; C5: C4 A4 D4; D5: D4 A4 B4;" + full("ABCD", 6, 10),
			"indirect commit B1, anchor 6.0",
		},
	})
}

func TestOutputStopsAtUndecidedSlotAndResumesWithinTheRound(t *testing.T) {
	s := tell(t, oneCertificate+"leaders 1: A B C; leaders 2: A; leaders 3: A;"+full("ABCD", 4, 6))
	c := consensus.NewCommitter(s.view, s, s.Wave, consensus.Slot{Round: 1})
	output := func() string {
		var leaders []string
		for d, ok := c.Next(); ok; d, ok = c.Next() {
			leaders = append(leaders, s.Name(d.Block))
		}
		return strings.Join(leaders, " ")
	}
	s.insistUpTo(5)
	equal(t, "output before the anchor commits", output(), "A1")
	equal(t, "cursor", c.Cursor(), consensus.Slot{Round: 1, Index: 1})
	equal(t, "the slot that is held back", c.Survey()[1].Status, consensus.Commit)
	s.insistUpTo(6)
	equal(t, "output after", output(), "B1 C1 A2 A3 A4")
}

// A3 links A1 and commits first. Only D3 links A2, which must not be lost.
func TestBlockThatItsAuthorPassedOverIsDelivered(t *testing.T) {
	s := tell(t, four+"leaders 3: A; leaders 4: D;"+full("ABCD", 1, 2)+
		"A3: A1 B2 C2 D2; B3: B2 C2 D2; C3: C2 B2 D2; D3: *;"+full("ABCD", 4, 6))
	var got []string
	for _, commit := range s.Decide().Commits {
		got = append(got, strings.Join(commit.Blocks, " "))
	}
	if want := []string{"B1", "A1 C1 D1 C2", "B2 D2 A3", "A2 B3 C3 D3 D4"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
