package access

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
)

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	proxies := Proxies{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	for _, c := range []struct{ peer, headers, want string }{
		{"192.0.2.1:1", "X-Forwarded-For: 192.0.2.9\nX-Real-IP: 192.0.2.9\nForwarded: for=192.0.2.9", "192.0.2.1"},
		{"10.0.0.1:1", "Via: proxy", "10.0.0.1"},
		{"[::ffff:10.0.0.1]:1", "X-Forwarded-For: 192.0.2.1:4711", "192.0.2.1"},
		{"[::1]:1", "X-Forwarded-For: 192.0.2.9, 10.0.0.3, 192.0.2.1, 10.0.0.2", "192.0.2.1"},
		{"10.0.0.1:1", "X-Forwarded-For: 192.0.2.9\nX-Forwarded-For: 2001:db8::1", "2001:db8::1"},
		{"10.0.0.1:1", "X-Forwarded-For: 192.0.2.9, unknown", "10.0.0.1"},
		{"10.0.0.1:1", "X-Forwarded-For: 192.0.2.1\nForwarded: for=192.0.2.9\nX-Real-IP: 192.0.2.9", "192.0.2.1"},
		{"10.0.0.1:1", `Forwarded: for="192.0.2.9, proto=https; For="[2001:db8::1]:4711"`, "2001:db8::1"},
		{"10.0.0.1:1", "X-Real-IP: 192.0.2.1", "192.0.2.1"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{}}
		for line := range strings.SplitSeq(c.headers, "\n") {
			name, value, _ := strings.Cut(line, ": ")
			r.Header.Add(name, value)
		}
		if got := proxies.Sender(r).Address.String(); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestOriginsAreReadAsBrowsersWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"HTTPS://App.Example:443/": "https://app.example", "http://localhost:3000": "http://localhost:3000", "*": "*",
		"https://a.example:80": "https://a.example:80", "http://[0:0::1]:080": "http://[::1]",
		"app.example": "", "https://*.example": "", "https://a.example/app": "", "null": "", "htps://a.example": "",
		"http://a.example:65536": "", "https://bücher.example": "", "http://[:]": "", "https://user:secret@a.example": "",
	} {
		got, err := ParseOrigin(text)
		if got != want || (err == nil) != (want != "") || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
}

func TestANodeOnPort80KnowsItsOwnPort(t *testing.T) {
	ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{Port: 80})
	for origin, allowed := range map[string]bool{"http://node.example": true, "http://node.example:8080": false} {
		r := &http.Request{Host: "node.example", Header: http.Header{"Origin": {origin}}}
		if err := NewGuard([]string{r.Host}).CheckPage(r.WithContext(ctx), Sender{}, false); (err == nil) != allowed {
			t.Errorf("%s: got %v", origin, err)
		}
	}
}
