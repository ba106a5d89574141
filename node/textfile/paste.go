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
	var items []string
	for item := range strings.FieldsFuncSeq(text, isWrapping) {
		item = strings.TrimRight(item, "]")
		if !strings.Contains(item, "]") { // unlike [::1]:80
			item = strings.TrimLeft(item, "[")
		}
		if strings.Count(item, "[") > strings.Count(item, "]") { // as in http://[::1]
			item += "]"
		}
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

func isWrapping(r rune) bool {
	return unicode.IsSpace(r) || unicode.In(r, unicode.Quotation_Mark, unicode.Cf) || strings.ContainsRune(",;`<>", r)
}
