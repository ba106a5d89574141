package api

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

var crossOrigin = http.NewCrossOriginProtection()

// guard keeps web pages of other origins from using the API through their
// visitors' browsers. It is the set of host names that the API answers to.
type guard map[string]bool

func newGuard(hosts []string) guard {
	g := guard{"localhost": true}
	for _, host := range hosts {
		g[canonicalHost(host)] = true
	}
	return g
}

func canonicalHost(name string) string {
	return strings.ToLower(strings.TrimSuffix(strings.TrimSpace(name), "."))
}

func (g guard) check(r *http.Request) error {
	// A page whose own name is made to resolve to the node's address looks
	// same-origin to the browser. Only the Host header gives it away.
	host := canonicalHost((&url.URL{Host: r.Host}).Hostname())
	if _, err := netip.ParseAddr(host); err != nil && host != "" && !g[host] {
		return refuse(http.StatusForbidden, "this node does not answer to the name %.100q: use its IP address, or add the name to its api.allowed_hosts", host)
	}
	// The standard check lets every GET pass. A page cannot read the answer,
	// but could use up the streams, so we let pass only a link that is followed.
	probe := *r
	if r.Header.Get("Sec-Fetch-Dest") != "document" {
		probe.Method = http.MethodPost
	}
	if crossOrigin.Check(&probe) != nil {
		return refuse(http.StatusForbidden, "a web page of another origin may not use this API: call it from a server")
	}
	return nil
}

// shield has the browser itself withhold an answer from other origins. Over
// plain HTTP to any address but loopback, it does not mark their GET requests.
func shield(h http.Header) {
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "no-store")
}
