package dagtext

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

var update = flag.Bool("update", false, "rewrite the pictures in docs/images")

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../testdata", name))
	check(t, err)
	return string(text)
}

func parse(t testing.TB, text string) *DAG {
	t.Helper()
	d, err := Parse(text)
	check(t, err)
	return d
}

func samples(t testing.TB) (names []string) {
	paths, err := filepath.Glob("../testdata/*.dag")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no sample DAGs: %v", err)
	}
	for _, path := range paths {
		names = append(names, strings.TrimSuffix(filepath.Base(path), ".dag"))
	}
	return names
}

func format(d *DAG, from block.Round) string {
	var blocks []*block.Block
	for _, b := range d.Blocks {
		if b.Round >= from {
			blocks = append(blocks, b.Block())
		}
	}
	return Format(d.Committee, d.Wave, d, blocks)
}

func TestSamplesGiveTheirRecordedDecisions(t *testing.T) {
	for _, name := range samples(t) {
		d := parse(t, read(t, name+".dag"))
		var want any
		check(t, json.Unmarshal([]byte(read(t, name+".json")), &want))
		for source, d := range map[string]*DAG{"as written": d, "formatted": parse(t, format(d, 1))} {
			raw, err := json.Marshal(d.Decide())
			check(t, err)
			var got any
			check(t, json.Unmarshal(raw, &got))
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %s:\n got %v\nwant %v", name, source, got, want)
			}
		}
	}
}

func TestBlocksPassVerificationAndTwinsDiffer(t *testing.T) {
	d := parse(t, read(t, "twins-count-once.dag"))
	seen := map[block.Digest]bool{}
	for _, b := range d.Blocks {
		decoded, err := block.Decode(b.Bytes())
		check(t, err)
		_, err = d.Committee.Verify(decoded)
		check(t, err)
		if named, ok := d.Block(d.Name(b.Ref)); !ok || named.Ref != b.Ref || seen[b.Digest] {
			t.Errorf("%s has no name and digest of its own", b.Ref)
		}
		seen[b.Digest] = true
	}
}

func TestStarLinksOwnLatestThenTheRoundSoFar(t *testing.T) {
	d := parse(t, "validators A B C D\nC1: *\nA1: *\nB1: *\nB2: *\nD2: *\nD1: *\nA2: *")
	for _, want := range []string{"C1: C0 A0 B0 D0", "B2: B1 C1 A1", "D2: D0 C1 A1 B1", "A2: A1 C1 B1 D1"} {
		if text := format(d, 1); !strings.Contains(text, want+"\n") {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestFormatOfLaterRoundsDecidesThemAlike(t *testing.T) {
	whole := parse(t, read(t, "paper-example.dag"))
	part := parse(t, format(whole, 3))
	got, want := part.Decide().Slots, whole.Decide().Slots[8:]
	if part.Floor != 2 || len(got) != len(want) {
		t.Fatalf("floor %d and %d slots, want 2 and %d", part.Floor, len(got), len(want))
	}
	for i, g := range got {
		if w := want[i]; g.Slot != w.Slot || g.Leader != w.Leader || g.Status != w.Status {
			t.Errorf("got %+v, want %+v", g, w)
		}
	}
}

func TestFormatNamesTheLargestCommittee(t *testing.T) {
	text := "validators"
	for a := range block.MaxValidators {
		text += fmt.Sprintf(" %s=%d", validatorName(a), a+2)
	}
	if got := format(parse(t, text), 1); got != text+"\nwave 3\n" || !strings.Contains(got, " Z=27 AA=28 ") {
		t.Errorf("got %s", got)
	}
}

func TestInvalidTextNamesLineAndCause(t *testing.T) {
	const four = "validators A B C D\n"
	const first = four + "A1: *\nB1: *\nC1: *\n"
	var blocks, leaders strings.Builder
	for i := range MaxBlocks + 1 {
		fmt.Fprintf(&blocks, "\nA%d%s: A%d", i/maxTwins+1, strings.Repeat("'", i%maxTwins), i/maxTwins)
	}
	for r := range MaxRounds + 1 {
		fmt.Fprintf(&leaders, "\nleaders %d: A", r+1)
	}
	// The last line of each text is the invalid one.
	for _, c := range []struct{ text, cause string }{
		{"", "names no validators"},
		{"# a comment\n\nA1: *", "before the validators"},
		{"slots 2", "before the validators"},
		{"validators", "name 1 to 256"},
		{"validators" + strings.Repeat(" A", 257), "name 1 to 256"},
		{"validators A A", "A is named twice"},
		{"validators A1B", "not a name"},
		{"validators <b>", "not a name"},
		{"validators " + strings.Repeat("A", 9999), "not a name"},
		{"validators A=0", `stake of A is "0"`},
		{"validators A=1099511627776 B", "total stake"},
		{four + "validators E", "set twice"},
		{four + "slots 5", "from 1 to 4"},
		{four + "wave 2", "from 3 to 16"},
		{four + "wave 3 4", "from 3 to 16"},
		{four + "wvae 3", `cannot read "wvae 3"`},
		{four + ":", "cannot read"},
		{four + "leaders 0: A", `round is "0"`},
		{four + "leaders 1:", "no leader"},
		{four + "leaders 1: E", `"E" is not a validator`},
		{four + "leaders 1: A A", "leads two slots"},
		{four + "leaders 1: A\nleaders 1: B", "set twice"},
		{four + "A0: *", "start at round 1"},
		{four + "A: *", "not a block"},
		{four + "A99999999999999999999: *", "not a block"},
		{four + "A1001: *", "limit of 1000 rounds"},
		{four + "A1" + strings.Repeat("'", maxTwins) + ": *", "limit is 16 twins"},
		{four + "A1: A0 B0' C0", "genesis has no twins"},
		{first + "floor 1", "after a block"},
		{first + "A1: *", "listed twice"},
		{first + "A2:", "no parents"},
		{first + "A2: * D0", "stands alone"},
		{first + "A2: A1 B1 D1", "D1 is not listed above"},
		{first + "A2: B1 A1 C1", "put a block by A first"},
		{first + "A2: A1 B1 C1 B0", "second parent by B"},
		{first + "B1': *\nA2: *", "B1' is a second parent"},
		{first + "D1: D0 A0 B0 C1", "C1 is not from a lower round"},
		{first + "A2: A1 B1 D0", "stake 2, and a quorum is 3"},
		{first + "A3: *", "stake 0, and a quorum is 3"},
		{"validators A" + blocks.String(), "limit of 10000 blocks"},
		{"validators A" + leaders.String(), "limit of 1000 rounds"},
	} {
		_, err := Parse(c.text)
		line, got := fmt.Sprintf("line %d: ", strings.Count(c.text, "\n")+1), fmt.Sprint(err)
		if !strings.HasPrefix(got, line) || !strings.Contains(got, c.cause) || len(got) > 200 {
			t.Errorf("%.80q: got %s, want %s…%s", c.text, got, line, c.cause)
		}
	}
	if _, err := Parse(four + strings.Repeat("#", MaxBytes)); err == nil {
		t.Error("a text over the limit parsed")
	}
}

func TestExplainNamesAnchorsAndTooManyTwins(t *testing.T) {
	paper := read(t, "paper-example.dag")
	for _, c := range [][2]string{
		{paper, "anchor 4.1 (C4) has no certificate"},
		{paper, "anchor 4.1 (C4) has a certificate"},
		{paper, "anchor 5.0 is undecided"},
		{"validators A B C D\nA1: *\nA1': *\nB1: *\nB1': *", "twins hold stake 2, and only 1 may be faulty"},
	} {
		if got := parse(t, c[0]).Decide().Explain(); !strings.Contains(got, c[1]) {
			t.Errorf("no %q in\n%s", c[1], got)
		}
	}
}

func TestPicturesInTheDocsAreCurrent(t *testing.T) {
	for _, name := range []string{"paper-example", "second-twin-certified"} {
		got, err := parse(t, read(t, name+".dag")).Draw()
		check(t, err)
		path := "../../docs/images/dag-" + name + ".svg"
		if *update {
			check(t, os.WriteFile(path, got, 0o644))
		}
		want, err := os.ReadFile(path)
		check(t, err)
		if !bytes.Equal(got, want) {
			t.Errorf("%s is stale: run go test ./consensus/dagtext -update", path)
		}
	}
}

func TestDrawRefusesTooManyLinks(t *testing.T) {
	var validators, blocks string
	for a := range block.MaxValidators {
		validators, blocks = validators+" "+validatorName(a), blocks+"\n"+validatorName(a)+"1: *"
	}
	if _, err := parse(t, "validators"+validators+blocks).Draw(); !strings.Contains(fmt.Sprint(err), "65536 links") {
		t.Errorf("got %v", err)
	}
}

// Whatever parses can be decided, explained, drawn and written back.
func FuzzParse(f *testing.F) {
	for _, name := range samples(f) {
		f.Add(read(f, name+".dag"))
	}
	f.Add("validators x=3 y\nfloor 7\nwave 4\nslots 2\nx8: x7' y2\nx9: *\nx10: *\nx11: *")
	f.Fuzz(func(t *testing.T, text string) {
		d, err := Parse(text)
		if err != nil {
			if len(text) <= MaxBytes && !strings.HasPrefix(err.Error(), "line ") || strings.Contains(err.Error(), "\n") {
				t.Fatalf("the error is not one line with a line number: %q", err)
			}
			return
		}
		outcome := d.Decide()
		if explained := outcome.Explain(); strings.Count(explained, "\n") < len(outcome.Slots) {
			t.Errorf("slots are missing from\n%s", explained)
		}
		if svg, err := d.Draw(); err == nil {
			check(t, xml.Unmarshal(svg, new(struct{})))
		}
		once := format(d, 1)
		if twice := format(parse(t, once), 1); once != twice {
			t.Errorf("formatted once:\n%s\ntwice:\n%s", once, twice)
		}
	})
}
