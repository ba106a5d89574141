package genesis

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

const (
	// Format is the version of the file that this code reads and writes.
	Format = 1
	// MaxBytes is the size of the largest genesis file.
	MaxBytes = 1 << 20

	maxNameBytes = 64
	idDomain     = "mysticeti/genesis\x00"
)

// Genesis is the content of genesis.json.
type Genesis struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	// Time is the earliest timestamp that a commit can have.
	Time       time.Time      `json:"time"`
	Validators []block.Member `json:"validators"`
	Protocol   Protocol       `json:"protocol"`
	Ledger     Ledger         `json:"ledger"`
}

// New returns a genesis with the default protocol parameters.
func New(name string, now time.Time, validators []block.Member) *Genesis {
	return &Genesis{Format, plainName(name), now.UTC().Truncate(time.Millisecond), validators, DefaultProtocol(), defaultLedger()}
}

// Encode returns the file's content. The genesis must be valid.
func (g *Genesis) Encode() []byte {
	utc := *g
	utc.Time = g.Time.UTC() // Go reads some offsets that it refuses to write
	raw, err := json.MarshalIndent(utc, "", "  ")
	if err != nil {
		panic(err)
	}
	return append(raw, '\n')
}

// Validate reports the first thing that would keep a network from running.
func (g *Genesis) Validate() error {
	switch {
	case g.Format != Format:
		return formatError(g.Format)
	case g.Name == "" || len(g.Name) > maxNameBytes || !utf8.ValidString(g.Name): // JSON would change it, and so the ID
		return fmt.Errorf("genesis needs a name of 1 to %d bytes of UTF-8", maxNameBytes)
	case strings.ContainsFunc(g.Name, unreadable) || g.Name != strings.TrimSpace(g.Name):
		return fmt.Errorf("genesis has the name %+q: take out control and invisible characters, and spaces at either end", g.Name)
	case !norm.NFC.IsNormalString(g.Name):
		return fmt.Errorf("genesis has the name %+q: write its accents in Unicode's composed form, NFC", g.Name)
	case g.Time.UnixMilli() <= 0 || g.Time.UTC().Year() > 9999:
		return errors.New("genesis needs a time, such as 2026-01-31T12:00:00Z")
	}
	if err := cmp.Or(g.Protocol.Validate(), g.Ledger.validate()); err != nil {
		return fmt.Errorf("genesis: %w", err)
	}
	if _, err := g.Committee(); err != nil {
		return fmt.Errorf("genesis: %w", err)
	}
	return nil
}

func formatError(format int) error {
	return fmt.Errorf("genesis has format %d, and this version reads format %d", format, Format)
}

// plainName gives names that look the same one spelling, and so one network ID.
func plainName(name string) string { return norm.NFC.String(strings.TrimSpace(name)) }

// unreadable reports a character that could steer a terminal, or make two names
// look alike. The replacement character is what a wrong encoding leaves.
func unreadable(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp) || r == utf8.RuneError
}

// Committee returns the committee of epoch 0.
func (g *Genesis) Committee() (*block.Committee, error) {
	return block.NewCommittee(g.ID(), 0, g.Validators)
}

// ID returns the network ID: a digest of the content, whatever its formatting.
func (g *Genesis) ID() block.Digest {
	var buf []byte
	number := func(n uint64) { buf = binary.BigEndian.AppendUint64(buf, n) }
	text := func(s string) { number(uint64(len(s))); buf = append(buf, s...) }

	number(uint64(g.Format))
	text(g.Name)
	number(uint64(block.TimestampOf(g.Time)))
	number(uint64(len(g.Validators)))
	for _, v := range g.Validators {
		text(string(v.ID))
		number(uint64(v.Stake))
	}
	for _, n := range g.Protocol.numbers() {
		number(n)
	}
	number(g.Ledger.Faucet.Supply)
	number(g.Ledger.Faucet.PerRequest)
	number(g.Ledger.Faucet.PerMinute)
	number(uint64(len(g.Ledger.Accounts)))
	for _, a := range g.Ledger.Accounts {
		buf = append(buf, a.Address[:]...)
		number(a.Amount)
	}
	return block.Sum(idDomain, buf)
}
