package wallet

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/fpc/ledger"
)

// fuzzFile hands each input to check as a file.
func fuzzFile(f *testing.F, seed any, check func(t *testing.T, path string)) {
	raw, err := json.Marshal(seed)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(raw)
	f.Add(raw[:len(raw)-2])
	path := filepath.Join(f.TempDir(), "file")
	f.Fuzz(func(t *testing.T, raw []byte) {
		if err := os.WriteFile(path, raw, 0o600); err != nil {
			t.Fatal(err)
		}
		check(t, path)
	})
}

// Damage never gives another key, and an error never shows the secret.
func FuzzKeyFile(f *testing.F) {
	seed := [32]byte([]byte("a seed of exactly thirty-two b.."))
	file := keyFile{Address: ledger.NewKey(seed).Address(), Seed: hex.EncodeToString(seed[:])}
	fuzzFile(f, file, func(t *testing.T, path string) {
		key, err := ReadKey(path)
		if err == nil && key.Address() != file.Address || err != nil && strings.Contains(err.Error(), file.Seed[8:24]) {
			t.Fatalf("got the key of %s, and %v", key.Address(), err)
		}
	})
}

// A journal that is taken holds a transaction that can be sent again.
func FuzzJournal(f *testing.F) {
	signed := ledger.Tx{Op: ledger.Increment{}}.Sign(ledger.NewKey([32]byte{}))
	fuzzFile(f, journal{Settled: 1, Pending: &entry{What: "count", Bytes: signed.Bytes}}, func(t *testing.T, path string) {
		if j, err := readJournal(path); err == nil && j.Pending != nil {
			if _, err := ledger.Decode(j.Pending.Bytes); err != nil {
				t.Fatalf("transaction %s: %v", j.Pending.digest(), err)
			}
		}
	})
}

func FuzzParseAddress(f *testing.F) {
	f.Add(" " + strings.ToUpper(bob.String()))
	f.Add(strings.Repeat("0", 64))
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := ParseAddress(text); err == nil && !strings.Contains(strings.ToLower(text), a.String()) {
			t.Fatalf("%q was taken for %s", text, a)
		}
	})
}

// A history that is taken has, for each line, what an answer needs.
func FuzzHistory(f *testing.F) {
	signed := ledger.Tx{Op: ledger.Increment{}}.Sign(ledger.NewKey([32]byte{}))
	fuzzFile(f, lineOf(entry{What: "count", Bytes: signed.Bytes}), func(t *testing.T, path string) {
		h, _ := readHistory(path)
		for _, l := range h.lines {
			if _, err := l.answer(true); err == nil && l.Status != Final || l.Status.open() && l.Signed.digest() != l.Digest {
				t.Fatalf("%+v was taken, and gives %v", l, err)
			}
		}
	})
}
