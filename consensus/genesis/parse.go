package genesis

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// Parse reads and validates a genesis file. Each field must be there exactly
// once: left to itself, encoding/json takes a missing one for zero and the last
// of two, and so would read some other network. An error names the place.
func Parse(raw []byte) (*Genesis, error) {
	if len(raw) > MaxBytes {
		return nil, fmt.Errorf("genesis has %d bytes, and the limit is %d", len(raw), MaxBytes)
	}
	invalid := func(offset int64, err error) error {
		return fmt.Errorf("genesis is not valid: line %d: %w", 1+bytes.Count(raw[:offset], []byte("\n")), err)
	}
	// The syntax and the format come first, since another format has other fields.
	var head struct{ Format int }
	dec := json.NewDecoder(bytes.NewReader(raw))
	err := dec.Decode(&head)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, invalid(max(syntax.Offset-1, 0), err)
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, invalid(int64(len(raw)), errors.New("the text ends too soon"))
	}
	if rest := bytes.TrimSpace(raw[dec.InputOffset():]); len(rest) > 0 {
		return nil, invalid(dec.InputOffset(), errors.New("text follows the closing brace"))
	}
	if head.Format != 0 && head.Format != Format {
		return nil, formatError(head.Format)
	}
	var g Genesis
	p := parser{json.NewDecoder(bytes.NewReader(raw))}
	if err := p.object(reflect.ValueOf(&g).Elem(), ""); err != nil {
		return nil, invalid(p.InputOffset(), err)
	}
	g.Name = plainName(g.Name)
	if err := g.Validate(); err != nil {
		return nil, err
	}
	return &g, nil
}

// parser fills a value from well-formed JSON, and stops at the first fault.
type parser struct{ *json.Decoder }

func (p parser) value(into reflect.Value, path string) error {
	_, isText := into.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case !isText && into.Kind() == reflect.Struct:
		return p.object(into, path)
	case !isText && into.Kind() == reflect.Slice:
		return p.list(into, path)
	}
	var raw json.RawMessage
	if err := p.Decode(&raw); err != nil {
		return err
	}
	if want := scalar(into, raw); want != "" {
		return fmt.Errorf("%s is %.80s, and must be %s", path, bytes.Join(bytes.Fields(raw), []byte(" ")), want)
	}
	return nil
}

func (p parser) object(into reflect.Value, path string) error {
	subject, prefix := "the file", ""
	if path != "" {
		subject, prefix = path, path+"."
	}
	if open, err := p.Token(); err != nil || open != json.Delim('{') {
		return fmt.Errorf("%s must be an object, in braces", subject)
	}
	var names []string
	for field := range into.Type().Fields() {
		names = append(names, field.Tag.Get("json"))
	}
	seen := make([]bool, len(names))
	for p.More() {
		token, err := p.Token()
		if err != nil {
			return err
		}
		name, _ := token.(string)
		i := slices.Index(names, strings.ToLower(name))
		if i < 0 {
			return fmt.Errorf("%s has no field %.80q: its fields are %s", subject, name, strings.Join(names, ", "))
		}
		if seen[i] {
			return fmt.Errorf("%s has %q twice: keep one", subject, names[i])
		}
		seen[i] = true
		if err := p.value(into.Field(i), prefix+names[i]); err != nil {
			return err
		}
	}
	_, err := p.Token()
	if i := slices.Index(seen, false); i >= 0 {
		return fmt.Errorf("%s lacks %q: no field may be left out", subject, names[i])
	}
	return err
}

func (p parser) list(into reflect.Value, path string) error {
	into.Set(reflect.MakeSlice(into.Type(), 0, 0))
	if open, err := p.Token(); err != nil || open == nil { // Go writes a nil slice as null
		return err
	} else if open != json.Delim('[') {
		return fmt.Errorf("%s must be a list, in brackets", path)
	}
	for i := 0; p.More(); i++ {
		into.Set(reflect.Append(into, reflect.Zero(into.Type().Elem())))
		if err := p.value(into.Index(i), fmt.Sprintf("%s[%d]", path, i)); err != nil {
			return err
		}
	}
	_, err := p.Token()
	return err
}

// scalar sets a number or a text. If it cannot, it returns what is wanted.
func scalar(into reflect.Value, raw []byte) (want string) {
	if into.CanInt() || into.CanUint() {
		// Tools that reformat JSON may write 1e+15 or 3.0.
		if f, err := strconv.ParseFloat(string(raw), 64); err == nil && f == math.Trunc(f) && f <= MaxSupply {
			raw = strconv.AppendFloat(nil, f, 'f', 0, 64)
		}
		if raw[0] == 'n' || raw[0] == '-' || json.Unmarshal(raw, into.Addr().Interface()) != nil {
			return "a whole number, without quotes"
		}
		return ""
	}
	var text string
	ok := raw[0] == '"' && json.Unmarshal(raw, &text) == nil
	if target, parsed := into.Addr().Interface().(encoding.TextUnmarshaler); parsed {
		text = strings.TrimSpace(text)
		if into.Type() == reflect.TypeFor[time.Time]() {
			text = strings.Replace(text, " ", "T", 1) // RFC 3339 allows both
		}
		ok = ok && target.UnmarshalText([]byte(text)) == nil
	} else {
		into.SetString(text)
	}
	if ok {
		return ""
	}
	switch into.Interface().(type) {
	case time.Time:
		return `a time such as "2026-01-31T12:00:00Z"`
	case peer.ID:
		return "a whole peer ID, with its case unchanged"
	case block.Address:
		return "64 hex digits, in quotes"
	}
	return "text in quotes"
}
