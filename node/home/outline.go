package home

import (
	"bytes"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// place is where a file has a key, a section's header or an item of a list.
type place struct {
	// key is dotted and in lower case, since the decoder ignores case.
	key string
	// kind is that of the value, or Table for a header.
	kind       unstable.Kind
	start, end int
	text       string // of a string
	items      []place
}

// outline lists the places of a file in order, up to its first syntax error.
// The decoder keeps none of them.
type outline []place

func outlineOf(text []byte) (o outline) {
	var parser unstable.Parser
	parser.Reset(text)
	section := ""
	for parser.NextExpression() {
		if n := parser.Expression(); n.Kind == unstable.KeyValue {
			o = o.withValue(section, n)
		} else {
			header := placeOf(n.Child())
			header.key, header.kind = keyOf(n), n.Kind
			o, section = append(o, header), header.key+"."
		}
	}
	return o
}

func (o outline) withValue(prefix string, pair *unstable.Node) outline {
	p, value := placeOf(pair), pair.Value()
	p.key, p.kind = prefix+keyOf(pair), value.Kind
	var inner outline
	for children := value.Children(); children.Next(); {
		if value.Kind == unstable.InlineTable {
			inner = inner.withValue(p.key+".", children.Node())
		} else {
			p.items = append(p.items, placeOf(children.Node()))
		}
	}
	return append(append(o, p), inner...)
}

func placeOf(n *unstable.Node) place {
	return place{kind: n.Kind, start: int(n.Raw.Offset), end: int(n.Raw.Offset + n.Raw.Length), text: string(n.Data)}
}

func keyOf(n *unstable.Node) string {
	var names []string
	for key := n.Key(); key.Next(); {
		names = append(names, strings.ToLower(string(key.Node().Data)))
	}
	return strings.Join(names, ".")
}

// find returns the first place of a key, or of its item that holds some text.
func (o outline) find(key, item string) (place, bool) {
	i := slices.IndexFunc(o, func(p place) bool { return p.key == key })
	if i < 0 {
		return place{}, false
	}
	// Exact first: a cut-off address is also the start of a whole one.
	for _, matches := range []func(text, item string) bool{strings.EqualFold, strings.Contains} {
		if j := slices.IndexFunc(o[i].items, func(p place) bool { return item != "" && matches(p.text, item) }); j >= 0 {
			return o[i].items[j], true
		}
	}
	return o[i], true
}

func (p place) line(text []byte) int { return 1 + bytes.Count(text[:p.start], []byte("\n")) }
