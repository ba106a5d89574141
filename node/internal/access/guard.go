package access

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// Guard keeps web pages of other origins from using the API through their
// visitors' browsers. It is the set of names that the operator gave the node.
type Guard map[string]bool

// NewGuard returns a guard of a node with the given names.
func NewGuard(names []string) Guard {
	g := Guard{}
	for _, name := range names {
		g[canonical(name)] = true
	}
	// Every machine has this name, so a page under it need not be the node's.
	delete(g, "localhost")
	return g
}

// answersTo reports whether a stranger cannot have pointed a name at the node.
func (g Guard) answersTo(name string) bool {
	_, err := netip.ParseAddr(name)
	return err == nil || name == "" || name == "localhost" || g[name]
}

// CheckHost defeats DNS rebinding. A page whose own name is made to resolve to
// the node's address looks same-origin to the browser, and only the name that
// it calls gives it away.
//
// Such a page can also send forwarding headers, from a browser on the proxy's
// machine, so these do not excuse the Host header. The exception is a name with
// no dot, which no stranger can register, and which is what nginx sends for an
// upstream block or a container.
func (g Guard) CheckHost(r *http.Request, from Sender) error {
	hosts := from.hosts
	if len(hosts) == 0 || strings.Contains(siteOf(r.Host).name, ".") {
		hosts = append([]string{r.Host}, hosts...)
	}
	for _, host := range hosts {
		if name := siteOf(host).name; !g.answersTo(name) {
			return fmt.Errorf("this node does not answer to the name %.100q: use its IP address, or add the name to its api.allowed_hosts", name)
		}
	}
	return nil
}

// CheckPage refuses what a page of another origin sends, unless it is a link
// being followed. Such a page could not read the answer to a GET, but it could
// use up its visitor's streams.
//
// Static is for the dashboard's files, which hold nothing of the node's. They
// also go to a page at any IP address, since that may be a proxy's.
func (g Guard) CheckPage(r *http.Request, from Sender, static bool) error {
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	origin := r.Header.Get("Origin")
	var allowed bool
	switch r.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		allowed = true
	case "":
		// Browsers send that header only over HTTPS and to loopback.
		page, err := url.Parse(origin)
		allowed = origin == "" ||
			err == nil && page.Host != "" && (g.isOwn(page, r, from) || static && g.answersTo(siteOf(page.Host).name))
	default:
		allowed = reads && r.Header.Get("Sec-Fetch-Dest") == "document"
	}
	if !allowed {
		return fmt.Errorf("a web page of another origin (%.100q) may not use this API: add the origin to the node's api.cors_origins, or if it is the node's own proxy, the name to api.allowed_hosts", cmp.Or(origin, "not given"))
	}
	return nil
}

// isOwn reports whether a page has the origin at which the browser calls the
// node. It compares as much of that origin as has reached us.
func (g Guard) isOwn(page *url.URL, r *http.Request, from Sender) bool {
	if defaultPorts[page.Scheme] == "" || from.scheme != "" && from.scheme != page.Scheme {
		return false
	}
	at, called := siteOf(page.Host), siteOf(cmp.Or(first(from.hosts), r.Host))
	if at.name != called.name {
		// Unless a trusted proxy has named the host, one may have replaced it.
		return len(from.hosts) == 0 && g[at.name]
	}
	// With no port, a proxy may have dropped it, unless this is the node's own port 80.
	port := cmp.Or(called.port, from.port)
	if port == "" && len(from.hosts) == 0 && listensOnPort80(r) {
		return at.port == ""
	}
	return port == "" || port == cmp.Or(at.port, defaultPorts[page.Scheme])
}

func listensOnPort80(r *http.Request) bool {
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return ok && local.Port == 80
}
