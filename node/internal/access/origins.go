package access

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// anyOrigin, among [Origins], stands for every page.
const anyOrigin = "*"

var (
	defaultPorts = map[string]string{"http": "80", "https": "443"}
	originForm   = regexp.MustCompile(`^(https?)://([\w.-]{1,254}|\[[0-9a-f:]+\])(?::(\d+))?/?$`)
)

// Origins is the origins whose pages may call the API, as [ParseOrigin] gives them.
type Origins []string

// ParseOrigin returns an origin as browsers write it: in lower case, and with
// no default port or final slash.
func ParseOrigin(text string) (string, error) {
	if text == anyOrigin {
		return text, nil
	}
	malformed := fmt.Errorf(`%.80q is not an origin: write a scheme and a host in full, with no path, such as "https://app.example.org" or "http://localhost:3000", or "*" for all`, withoutUser(text))
	parts := originForm.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return "", malformed
	}
	scheme, host := parts[1], parts[2]
	if host[0] == '[' {
		address, err := netip.ParseAddr(strings.Trim(host, "[]"))
		if err != nil {
			return "", malformed
		}
		host = "[" + address.String() + "]"
	}
	if parts[3] == "" {
		return scheme + "://" + host, nil
	}
	port, err := strconv.ParseUint(parts[3], 10, 16)
	if err != nil || port == 0 {
		return "", malformed
	}
	return strings.TrimSuffix(fmt.Sprintf("%s://%s:%d", scheme, host, port), ":"+defaultPorts[scheme]), nil
}

// withoutUser keeps a password that was pasted with a URL out of an error.
func withoutUser(text string) string { return text[strings.LastIndexByte(text, '@')+1:] }

// Invite reports whether a request is from a page with one of the origins. If
// so, it sets the headers that let the page read the answer.
func (o Origins) Invite(answer http.Header, r *http.Request) bool {
	if len(o) == 0 {
		return false
	}
	answer.Add("Vary", "Origin")
	origin := r.Header.Get("Origin")
	if origin == "" || !slices.Contains(o, origin) && !slices.Contains(o, anyOrigin) {
		return false
	}
	answer.Set("Access-Control-Allow-Origin", origin)
	answer.Set("Access-Control-Expose-Headers", "Retry-After")
	return true
}

// Preflight answers a request in which a browser asks what an invited page may
// send, and reports whether this was one.
func Preflight(w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
		return false
	}
	h := w.Header()
	h.Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
	h.Set("Access-Control-Max-Age", "600")
	if asked := items(r.Header, "Access-Control-Request-Headers"); len(asked) > 0 {
		h.Set("Access-Control-Allow-Headers", strings.Join(asked, ", "))
	}
	// Chrome may ask this before it lets a public page call a private address.
	if r.Header.Get("Access-Control-Request-Private-Network") == "true" {
		h.Set("Access-Control-Allow-Private-Network", "true")
	}
	w.WriteHeader(http.StatusNoContent)
	return true
}

// site is a host's name and port. The port is "" if none is given.
type site struct{ name, port string }

func siteOf(host string) site {
	u := url.URL{Host: host}
	return site{canonical(u.Hostname()), u.Port()}
}

func canonical(name string) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimSpace(name), "."))
}
