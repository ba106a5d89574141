package textfile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var raw []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		raw = order.AppendUint16(raw, unit)
	}
	return string(raw)
}

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.txt")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryEditorGivesTheSameText(t *testing.T) {
	const want = "a = \"é🐋\"\n\nb = 2\n"
	crlf := strings.ReplaceAll(want, "\n", "\r\n")
	for name, content := range map[string]string{
		"plain":              want,
		"mark":               "\uFEFF" + want,
		"two marks":          "\uFEFF" + strings.Replace(want, "b", "\uFEFFb", 1),
		"CRLF":               crlf,
		"CR":                 strings.ReplaceAll(want, "\n", "\r"),
		"UTF-16LE with mark": inUTF16(binary.LittleEndian, "\uFEFF"+crlf),
		"UTF-16BE with mark": inUTF16(binary.BigEndian, "\uFEFF"+want),
		"UTF-16LE":           inUTF16(binary.LittleEndian, want),
		"UTF-16BE":           inUTF16(binary.BigEndian, want),
	} {
		if got, err := Read(save(t, content), int64(len(content))); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheFileAndTheCause(t *testing.T) {
	for content, want := range map[string]string{
		"123456789":      "limit of 8 bytes",
		"a\ncaf\xe9\n":   "line 2",
		"ab\x00c":        "line 1",
		"\xff\xfea\x00b": "half a character",
	} {
		path := save(t, content)
		if _, err := Read(path, 8); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: got %v, want the path and %q", content, err, want)
		}
	}
}
