package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/mysticeti-go/mysticeti/node/textfile"
)

var (
	// ownRoute matches the end of a path that was copied from a request or from the dashboard.
	ownRoute = regexp.MustCompile(`/(v1(/(status|committee|signed|transactions|objects|commits)(/.*)?)?|healthz|readyz|metrics|openapi\.yaml|index\.html|dashboard(/state|/lookup)?|assets/[^/]+)$`)
	// peerAddress matches a multiaddr.
	peerAddress = regexp.MustCompile(`^/(ip[46]|dns[46]?|dnsaddr|p2p)/`)
)

// parseAddress reads an address as people write it. No error quotes it, since
// nobody can say which part of a malformed address is the password.
func parseAddress(address string) (*url.URL, error) {
	text := textfile.Bare(address)
	if peerAddress.MatchString(text) {
		return nil, errors.New("a multiaddr is for peers, and is not an API address: write http://HOST:PORT, where the port is by default the peer port plus one")
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	u, err := url.Parse(text)
	if err != nil {
		u = &url.URL{}
	}
	u.Path, u.RawPath = strings.TrimRight(u.Path, "/"), strings.TrimRight(u.RawPath, "/")
	port, _ := strconv.Atoi(u.Port()) // It is digits or empty.
	var fault string
	switch {
	case strings.Contains(text, "@") && u.User == nil, strings.Contains(u.EscapedPath()+u.RawQuery+u.EscapedFragment(), "@"):
		fault = "is malformed, and a password's special characters need percent-encoding"
	case err != nil || u.Hostname() == "" || port > 65535:
		fault = "lacks a valid host and port"
	case u.Scheme != "http" && u.Scheme != "https":
		fault = "is neither http nor https"
	case u.RawQuery != "" && !ownRoute.MatchString(u.Path):
		fault = "has a query"
	default:
		return &url.URL{Scheme: u.Scheme, User: u.User, Host: u.Host, Path: u.Path, RawPath: u.RawPath}, nil
	}
	return nil, fmt.Errorf("what was given is not an API address, as it %s: write it as HOST:PORT or http://HOST:PORT", fault)
}

// root returns the URL to which routes are added. An address that ends in one
// of the node's routes, such as /v1, is most likely a slip. But that could also
// be the prefix under which a proxy offers the node, so the server is asked.
func (c *Client) root(ctx context.Context) (string, error) {
	if c.shortened == "" {
		return c.base, nil
	}
	if found := c.found.Load(); found != nil {
		return *found, nil
	}
	var first error
	for _, root := range []string{c.shortened, c.base} {
		_, err := decode[Status](c.exchange(ctx, http.MethodGet, root+"/v1/status", nil)) //nolint:bodyclose // decode closes it.
		if err == nil {
			c.found.Store(&root)
			return root, nil
		}
		if first == nil {
			first = err
		}
	}
	return "", first
}
