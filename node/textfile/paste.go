package textfile

import (
	"strings"
	"unicode"
)

// Bare returns a pasted value without the white space, quotes, commas and
// invisible characters around it.
func Bare(text string) string { return strings.TrimFunc(text, isWrapping) }

// Items splits a pasted list of values that hold no space, comma or quote. The
// list may be in brackets, as in JSON and TOML.
func Items(text string) []string {
	if text = Bare(text); strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		text = text[1 : len(text)-1]
	}
	return strings.FieldsFunc(text, isWrapping)
}

func isWrapping(r rune) bool {
	return unicode.IsSpace(r) || unicode.In(r, unicode.Quotation_Mark, unicode.Cf) || strings.ContainsRune(",;`<>", r)
}
