// Package secret keeps passwords and keys out of messages.
//
// An error usually repeats the text that it refuses, and any text can be a
// secret that was pasted in the wrong place. So messages pass through a
// [Filter] on their way out, and no parser has to think of it.
//
// A private key is 64 hex digits, like every digest and address. A filter tells
// them apart by their origin: the program writes its own digests bare, and what
// it was given either stands in quotes or was announced with [Filter.Typed].
package secret

import (
	"regexp"
	"strconv"
	"strings"
)

const (
	mask = "xxxxx"
	// keptDigits of a hidden key are enough to see which value is meant.
	keptDigits = 4
	// leastPiece is the shortest piece of a key or a token that is taken for one.
	leastPiece = 8
)

var (
	// User info ends at the last @, since a malformed one can hold any character.
	afterScheme = regexp.MustCompile(`(://)\S*@`)
	withoutOne  = regexp.MustCompile(`(^|[\s"'=])[^\s"'=:/]*:(?:[^\s/]|/[^\s/])\S*@`)
	scheme      = regexp.MustCompile(`^.*?(?i:https?:/*|://)`)
	quoted      = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	hexDigits   = regexp.MustCompile(`[0-9a-fA-F]{32,}`)
	// Digits that follow a slash are the name of a directory, such as a container's volume.
	typedHex    = regexp.MustCompile(`(?:^|[^/0-9a-fA-F])([0-9a-fA-F]{32,})`)
	typedBase64 = regexp.MustCompile(`([0-9a-zA-Z+/]{42,}={1,2})(?:$|[\s"'])`)
	keyFile     = regexp.MustCompile(`(?:^\W*|"seed"\W*)([0-9a-fA-F]{32,})`)
)

// Filter hides secrets. The zero value hides those that show by their form: the
// user info of a URL, and a long run of hex digits within quotes.
type Filter struct{ known []known }

// known is a secret, of which a message may have only the start.
type known struct {
	text string
	// least is how much of it must match, and instead is what replaces that.
	least   int
	instead string
}

// Typed announces an argument or a variable. What could be secret in it is then
// hidden even if a message cuts it short, escapes it or changes its case.
func (f *Filter) Typed(text string) {
	if at := strings.LastIndexByte(text, '@'); at >= 0 {
		f.addUserInfo(text[:at])
	}
	for _, pattern := range []*regexp.Regexp{typedHex, typedBase64} {
		for _, match := range pattern.FindAllStringSubmatch(text, -1) {
			f.addKey(match[1])
		}
	}
}

// File announces the content of a file, which may be a node's key or a wallet.
func (f *Filter) File(content []byte) {
	for _, match := range keyFile.FindAllSubmatch(content, -1) {
		f.addKey(string(match[1]))
	}
}

func (f *Filter) addKey(key string) {
	f.known = append(f.known, known{key, leastPiece, key[:keptDigits] + "…"})
}

func (f *Filter) addUserInfo(beforeAt string) {
	info := scheme.ReplaceAllString(beforeAt, "")
	colon := strings.IndexByte(info, ':')
	if colon < 0 && info == beforeAt {
		return // It is no URL, but USER@HOST for SSH, or DIGEST@INDEX.
	}
	// The user's name alone may be an ordinary word.
	least := colon + 2
	if colon < 0 {
		least = min(leastPiece, len(info)+1)
	}
	escaped := strconv.Quote(info)
	for _, form := range []string{escaped[1 : len(escaped)-1], info} {
		f.known = append(f.known, known{form + "@", least, mask + "@"})
	}
}

// Hide returns a message without its secrets.
func (f *Filter) Hide(message string) string {
	var out strings.Builder
	for len(message) > 0 {
		length, instead := f.longest(message)
		out.WriteString(instead)
		message = message[length:]
	}
	message = afterScheme.ReplaceAllString(out.String(), "${1}"+mask+"@")
	message = withoutOne.ReplaceAllString(message, "${1}"+mask+"@")
	return quoted.ReplaceAllStringFunc(message, func(text string) string {
		return hexDigits.ReplaceAllStringFunc(text, func(key string) string { return key[:keptDigits] + "…" })
	})
}

// longest returns the length of the secret with which a text starts, and its
// replacement. If there is none, the first byte stands for itself.
func (f *Filter) longest(text string) (length int, instead string) {
	length, instead = 1, text[:1]
	for _, k := range f.known {
		n := 0
		for n < min(len(text), len(k.text)) && lower(text[n]) == lower(k.text[n]) {
			n++
		}
		if n >= k.least && n > length {
			length, instead = n, k.instead
		}
	}
	return length, instead
}

func lower(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b + 'a' - 'A'
	}
	return b
}
