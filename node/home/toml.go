package home

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/mysticeti-go/mysticeti/node/textfile"
)

const (
	maxConfigBytes = 256 << 10
	// maxQuotedKey bounds what an error repeats of an unknown key.
	maxQuotedKey = 80

	configHeader = `# Settings of one mysticeti node, read when it starts. A key that is left out
# has its default. Variables such as MYSTICETI_LOG_LEVEL override this file, and
# flags override both. Rules on which all nodes must agree are in genesis.json.

`
)

func (c Config) encode() ([]byte, error) {
	body, err := toml.Marshal(c)
	return append([]byte(configHeader), body...), err
}

// ReadConfig reads and validates a config.toml. An error names the line.
func ReadConfig(path string) (Config, error) {
	text, err := readConfigText(path)
	if err != nil {
		return Config{}, err
	}
	return parseConfig(path, text)
}

// readConfigText takes the no-break spaces of a web page for spaces.
func readConfigText(path string) ([]byte, error) {
	text, err := textfile.Read(path, maxConfigBytes)
	return bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" ")), err
}

func parseConfig(path string, text []byte) (Config, error) {
	c, places := DefaultConfig(), outlineOf(text)
	if p, err := c.checkShape(places); err != nil {
		return Config{}, fmt.Errorf("%s:%d: %w", path, p.line(text), err)
	}
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&c); err != nil {
		return Config{}, explain(path, err)
	}
	c.tidy()
	err := c.Validate()
	if refused, ok := errors.AsType[keyError](err); ok {
		if p, ok := places.find(refused.key, refused.item); ok {
			path = fmt.Sprintf("%s:%d", path, p.line(text))
		}
	}
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// checkShape refuses what the decoder would misread: it takes a bare number for
// nanoseconds, and the last of two keys that differ in case.
func (c *Config) checkShape(places outline) (place, error) {
	fields, seen := c.fields(), map[string]bool{}
	for _, p := range places {
		field, ok := fields[p.key]
		if !ok {
			continue
		}
		if seen[p.key] {
			return p, refuse(p.key, "is set twice: keep one")
		}
		seen[p.key] = true
		kind, want := unstable.String, "text in quotes"
		switch field.Interface().(type) {
		case Duration:
			want = `a number and a unit in quotes, such as "500ms" or "2h"`
		case int:
			kind, want = unstable.Integer, "a whole number, without quotes"
		case bool:
			kind, want = unstable.Bool, "true or false, without quotes"
		case []string:
			kind, want = unstable.Array, `a list in brackets, such as ["first", "second"]`
		}
		if p.kind != kind || slices.ContainsFunc(p.items, func(item place) bool { return item.kind != unstable.String }) {
			return p, refuse(p.key, "must be %s", want)
		}
	}
	return place{}, nil
}

// explain turns the decoder's error into one line that says where and what.
func explain(path string, err error) error {
	cause, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: %w", path, err)
	}
	line, _ := cause.Position()
	key := strings.Join(cause.Key(), ".")
	key = key[:min(len(key), maxQuotedKey)]
	if errors.As(err, new(*toml.StrictMissingError)) {
		return fmt.Errorf("%s:%d: unknown key %q: the nearest valid key is %q", path, line, key, nearestKey(key, keys(reflect.TypeFor[Config](), "")))
	}
	message := strings.TrimPrefix(cause.Error(), "toml: ")
	if strings.Contains(message, "U+00E2") { // the decoder shows only a character's first byte
		message = "a curly quote or the like: type it again in plain ASCII"
	}
	if key != "" {
		message = fmt.Sprintf("key %q: %s", key, message)
	}
	return fmt.Errorf("%s:%d: %s", path, line, message)
}

// nearestKey weighs a key's last name above its section, so that it also finds
// a key that stands in the wrong section or in none.
func nearestKey(unknown string, known []string) string {
	last := func(key string) string { return key[strings.LastIndexByte(key, '.')+1:] }
	distance := func(key string) int {
		return 4*levenshtein.ComputeDistance(last(unknown), last(key)) + levenshtein.ComputeDistance(unknown, key)
	}
	return slices.MinFunc(known, func(a, b string) int { return distance(a) - distance(b) })
}

// keys lists the dotted names of a table's sections and keys.
func keys(table reflect.Type, prefix string) []string {
	var names []string
	for field := range table.Fields() {
		name := tomlName(field)
		names = append(names, prefix+name)
		if field.Type.Kind() == reflect.Struct {
			names = append(names, keys(field.Type, prefix+name+".")...)
		}
	}
	return names
}

func tomlName(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
	return name
}
