package api

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/mysticeti-go/mysticeti/consensus/block"
)

// query reads a request's parameters, and remembers the first fault in them.
type query struct {
	values url.Values
	err    error
}

// parseQuery refuses parameters other than the known ones, so that a misspelt
// one is not taken for its default.
func parseQuery(r *http.Request, known ...string) *query {
	values, err := url.ParseQuery(r.URL.RawQuery)
	q := &query{values: values}
	if err != nil {
		q.fail("malformed query: write it as ?name=value&name=value")
	}
	for name, given := range values {
		switch {
		case len(known) == 0:
			q.fail("unknown parameter %.40q: this route takes none", name)
		case !slices.Contains(known, name):
			q.fail("unknown parameter %.40q: this route takes %s", name, strings.Join(known, ", "))
		case len(given) > 1:
			q.fail("%s is given %d times: give it once", name, len(given))
		}
	}
	return q
}

func (q *query) fail(format string, args ...any) {
	if q.err == nil {
		q.err = refuse(http.StatusBadRequest, format, args...)
	}
}

func (q *query) number(name string, least, fallback uint64) uint64 {
	if !q.values.Has(name) {
		return fallback
	}
	n, err := strconv.ParseUint(q.values.Get(name), 10, 64)
	if err != nil || n < least {
		q.fail("%s is %.40q: give a whole number, %d or more", name, q.values.Get(name), least)
	}
	return n
}

// digest reads a digest, an ID or an address, from a parameter or the path.
func (q *query) digest(name, text string) block.Digest {
	d, err := block.ParseDigest(text)
	if err != nil {
		q.fail("%s is %.80q: give 64 hex digits", name, text)
	}
	return d
}

// choice returns one of the options, or "" if the parameter is absent.
func (q *query) choice(name string, options ...string) string {
	value := q.values.Get(name)
	if q.values.Has(name) && !slices.Contains(options, value) {
		q.fail("%s is %.40q: use %s, or leave it out", name, value, strings.Join(options, " or "))
	}
	return value
}
