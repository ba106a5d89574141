package home

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/mysticeti-go/mysticeti/node/internal/durable"
)

// SaveConfig makes config.toml say what h.Config does, in one step. It rewrites
// only the keys that differ, so that a user's comments stay.
func (h *Home) SaveConfig() error {
	if err := h.Config.Validate(); err != nil {
		return err
	}
	path := filepath.Join(h.Dir, ConfigFile)
	old, err := readConfigText(path)
	if err != nil {
		return err
	}
	text, err := h.Config.rewrite(path, old)
	if err != nil || bytes.Equal(text, old) {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return durable.ReplaceFile(path, text, info.Mode().Perm())
}

func (c Config) rewrite(path string, text []byte) ([]byte, error) {
	old, err := parseConfig(path, text)
	if err != nil {
		return nil, err
	}
	fresh, err := c.encode()
	if err != nil {
		return nil, err
	}
	var changed []string
	for _, key := range valueKeys() {
		before, after := old.fields()[key], c.fields()[key]
		bothEmpty := before.Kind() == reflect.Slice && before.Len()+after.Len() == 0
		if !bothEmpty && !reflect.DeepEqual(before.Interface(), after.Interface()) {
			text, changed = withPair(text, key, pairIn(fresh, key)), append(changed, key)
		}
	}
	if _, err := parseConfig(path, text); err != nil || len(text) > maxConfigBytes {
		return nil, fmt.Errorf("cannot put %s into %s as it is laid out: give each section a [header], and keep it under %d bytes",
			strings.Join(changed, ", "), path, maxConfigBytes)
	}
	return text, nil
}

// pairIn returns "name = value" from an encoded config, which may leave an empty list out.
func pairIn(encoded []byte, key string) []byte {
	if p, ok := outlineOf(encoded).find(key, ""); ok {
		return encoded[p.start:p.end]
	}
	_, name, _ := strings.Cut(key, ".")
	return []byte(name + " = []")
}

// withPair replaces the value of a key, or adds the key to its section. Pair is "name = value".
func withPair(text []byte, key string, pair []byte) []byte {
	places := outlineOf(text)
	if p, ok := places.find(key, ""); ok {
		name := text[:p.start+bytes.IndexByte(text[p.start:], '=')]
		return slices.Concat(name, pair[bytes.IndexByte(pair, '='):], text[p.end:])
	}
	section, _, _ := strings.Cut(key, ".")
	if !bytes.HasSuffix(text, []byte("\n")) {
		text = append(slices.Clip(text), '\n')
	}
	if header, ok := places.find(section, ""); ok && header.kind == unstable.Table {
		next := header.end + bytes.IndexByte(text[header.end:], '\n') + 1
		return slices.Concat(text[:next], pair, []byte("\n"), text[next:])
	}
	return fmt.Appendf(slices.Clip(text), "\n[%s]\n%s\n", section, pair)
}
