package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"unicode/utf8"
)

// Whatever the file holds, a parser sees only UTF-8 with plain line ends.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{"a\r\nb\r", "\xef\xbb\xbfa", "\xff\xfea\x00\r\x00\n\x00", "\x00a\xd8\x00", "a\x00b"} {
		f.Add([]byte(seed))
	}
	path := filepath.Join(f.TempDir(), "file")
	f.Fuzz(func(t *testing.T, raw []byte) {
		if err := os.WriteFile(path, raw, 0o600); err != nil {
			t.Fatal(err)
		}
		const limit = 256
		text, err := Read(path, limit)
		if err == nil && (len(raw) > limit || !utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Fatalf("%q gave %q", raw, text)
		}
	})
}
