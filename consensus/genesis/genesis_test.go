package genesis

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

func sample() *Genesis {
	member := func(seed byte, stake block.Stake) block.Member {
		return block.Member{ID: block.NewSigner([32]byte{seed}).ID(), Stake: stake}
	}
	return New("test", time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC), []block.Member{member(1, 1), member(2, 300)})
}

func edited(pairs ...string) []byte {
	return []byte(strings.NewReplacer(pairs...).Replace(string(sample().Encode())))
}

func TestIDIgnoresFormatting(t *testing.T) {
	// From a separate implementation of docs/formats.md.
	const golden = "59ced199a75ca66e7dac6ccd9c787a316621f10248fcd33fa6dffb61da5e28d3"
	for name, raw := range map[string][]byte{
		"as written":  edited(),
		"compact":     edited(" ", "", "\n", ""),
		"line ends":   edited("\n", "\r\n\t"),
		"key order":   edited(`"format": 1`, `"name": "test"`, `"name": "test"`, `"format": 1`),
		"escapes":     edited(`"test"`, `"\u0074est"`),
		"key case":    edited(`"name"`, `"Name"`),
		"notation":    edited("1000000000000000", "1e+15", `"stake": 300`, `"stake": 300.0`),
		"padded ID":   edited(`"12D3`, `" 12D3`),
		"padded name": edited(`"test"`, `" test "`),
		"no T":        edited("31T12", "31 12"),
		"no accounts": edited(`"accounts": []`, `"accounts": null`),
		"a time zone": edited("12:00:00Z", "14:00:00.000+02:00"),
	} {
		if g, err := Parse(raw); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if g.ID().String() != golden {
			t.Errorf("%s: got ID %s, want %s", name, g.ID(), golden)
		}
	}
}

func TestEveryFieldChangesTheID(t *testing.T) {
	changes := map[string]func(*Genesis){
		"nothing":     func(*Genesis) {},
		"format":      func(g *Genesis) { g.Format++ },
		"name":        func(g *Genesis) { g.Name += "2" },
		"time":        func(g *Genesis) { g.Time = g.Time.Add(time.Millisecond) },
		"stake":       func(g *Genesis) { g.Validators[1].Stake++ },
		"key":         func(g *Genesis) { g.Validators[1].ID = block.NewSigner([32]byte{3}).ID() },
		"order":       func(g *Genesis) { slices.Reverse(g.Validators) },
		"membership":  func(g *Genesis) { g.Validators = g.Validators[:1] },
		"supply":      func(g *Genesis) { g.Ledger.Faucet.Supply++ },
		"per request": func(g *Genesis) { g.Ledger.Faucet.PerRequest++ },
		"per minute":  func(g *Genesis) { g.Ledger.Faucet.PerMinute++ },
		"account":     func(g *Genesis) { g.Ledger.Accounts = []Account{{block.Address{1}, 1}} },
		"address":     func(g *Genesis) { g.Ledger.Accounts = []Account{{block.Address{2}, 1}} },
		"amount":      func(g *Genesis) { g.Ledger.Accounts = []Account{{block.Address{1}, 2}} },
	}
	// By reflection, so that a new parameter cannot be left out of the ID.
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Protocol]()) {
		changes[field.Name] = func(g *Genesis) { reflect.ValueOf(&g.Protocol).Elem().FieldByIndex(field.Index).SetZero() }
	}
	seen := map[block.Digest]string{}
	for name, change := range changes {
		g := sample()
		change(g)
		if other, ok := seen[g.ID()]; ok {
			t.Errorf("changing %s and changing %s give one ID", name, other)
		}
		seen[g.ID()] = name
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for want, raw := range map[string][]byte{
		"ends too soon":            nil,
		"the limit is":             make([]byte, MaxBytes+1),
		"text follows":             append(edited(), "{}"...),
		`no field "wave"`:          edited("wave_length", "wave"),
		"has format 2":             edited(`"format": 1`, `"format": 2`),
		"needs a name":             edited(`"test"`, `""`),
		"1 to 64 bytes":            edited(`"test"`, `"`+strings.Repeat("x", 65)+`"`),
		"needs a time":             edited("2026", "1969"),
		"peer ID":                  edited("12D3KooW", "12D3"),
		"has stake 0":              edited(`"stake": 300`, `"stake": 0`),
		"wave_length is 2":         edited(`"wave_length": 3`, `"wave_length": 2`),
		"wave_length is 17":        edited(`"wave_length": 3`, `"wave_length": 17`),
		"slots is 0":               edited(`"slots": 2`, `"slots": 0`),
		": slots is 257":           edited(`"slots": 2`, `"slots": 257`),
		"max_slots is 1":           edited(`"max_slots": 8`, `"max_slots": 1`),
		"max_slots is 257":         edited(`"max_slots": 8`, `"max_slots": 257`),
		"reputation_rounds is":     edited(`"reputation_rounds": 30`, `"reputation_rounds": 10001`),
		"collection_depth is 3":    edited(`"collection_depth": 160`, `"collection_depth": 3`),
		"collection_depth is 1001": edited(`"collection_depth": 160`, `"collection_depth": 1001`),
		"vote_window is 160":       edited(`"vote_window": 120`, `"vote_window": 160`),
		"epoch_duration_ms is 0":   edited(`"epoch_duration_ms": 600000`, `"epoch_duration_ms": 0`),
		"the faucet needs":         edited(`"max_per_request": 1000000`, `"max_per_request": 0`),
		"needs an address":         edited(`"accounts": []`, `"accounts": [{"address": "`+strings.Repeat("00", 32)+`", "amount": 1}]`),
		"coins in all":             edited(`"accounts": []`, `"accounts": [{"address": "`+strings.Repeat("ab", 32)+`", "amount": 18446744073709551615}]`),
	} {
		if _, err := Parse(raw); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// Each of these would otherwise be read as some other network, or be hard to find.
func TestParseNamesThePlace(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{`"stake": 300`, `"stake": 300, "Stake": 3`, `line 12: validators[1] has "stake" twice`},
		{`"reputation_rounds": 30,`, ``, `line 23: protocol lacks "reputation_rounds"`},
		{`"reputation_rounds": 30`, `"reputation_rounds": null`, `line 19: protocol.reputation_rounds is null, and must be a whole number`},
		{`"stake": 300`, `"stake": "300"`, `line 12: validators[1].stake is "300", and must be a whole number`},
		{`"stake": 300`, `"stake": 2.5`, `line 12: validators[1].stake is 2.5`},
		{`"stake": 300`, `"stake": -1`, `line 12: validators[1].stake is -1`},
		{`"stake": 300`, `"stake": 1e30`, `line 12: validators[1].stake is 1e30`},
		{`"stake": 300`, `"stake": 300,`, `line 13: invalid character '}'`},
		{`"slots": 2`, `"slots": 2 // two`, `line 17: invalid character '/'`},
		{`"slots": 2`, `"slot": 2`, `line 17: protocol has no field "slot": its fields are wave_length, slots,`},
		{`"accounts": []`, `"accounts": {}`, `line 30: ledger.accounts must be a list`},
		{`T12:00:00Z`, ``, `line 4: time is "2026-01-31", and must be a time such as`},
		{`"format": 1`, `"later": 0, "format": 2`, `has format 2`},
		{`"test"`, `"te\u001b[2Jst"`, `control and invisible`},
		{`"test"`, `"te\u202est"`, `control and invisible`},
	} {
		if _, err := Parse(edited(c.from, c.to)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s:\n got %v\nwant %s", c.to, err, c.want)
		}
	}
}

func TestAccentsHaveOneSpelling(t *testing.T) {
	for _, spelling := range []string{`caf\u00e9`, `cafe\u0301`} {
		if g, err := Parse(edited("test", spelling)); err != nil || g.Name != "caf\u00e9" {
			t.Errorf("%s: got %+v, %v", spelling, g, err)
		}
	}
}

func TestNameMustSurviveJSON(t *testing.T) {
	g := sample()
	g.Name = "caf\xe9"
	if g.Validate() == nil {
		t.Error("a name that is not UTF-8 is valid")
	}
}

func FuzzParse(f *testing.F) {
	f.Add(edited())
	f.Add(edited("12:00:00Z", "12:00:00.0005+24:00"))
	f.Add(edited(`"test"`, `"<\ud800\n>"`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		g, err := Parse(raw)
		if err != nil {
			return
		}
		if again, err := Parse(g.Encode()); err != nil || again.ID() != g.ID() {
			t.Errorf("%+v came back as %+v, %v", g, again, err)
		}
	})
}
