package api_test

import (
	"bufio"
	"encoding/json"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/access"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
)

var loopbackProxy = access.Proxies{netip.MustParsePrefix("127.0.0.1/32")}

// headers splits "Name: value | Name: value".
func headers(text string) (pairs []string) {
	for line := range strings.SplitSeq(text, " | ") {
		name, value, _ := strings.Cut(line, ": ")
		pairs = append(pairs, name, value)
	}
	return pairs
}

func TestPagesBehindProxies(t *testing.T) {
	names := []string{"node.example", "backend.internal", "localhost"}
	plain, trusting := start(t, api.Lowered{Hosts: names}), start(t, api.Lowered{Hosts: names, Proxies: loopbackProxy})
	const own = "Origin: http://node.example:8080 | "
	for _, c := range []struct {
		headers         string
		plain, trusting bool
	}{
		{own + "Host: 127.0.0.1:26701", true, true},
		{own + "Host: backend.internal:26701", true, true},
		{own + "Host: node.example", true, true},
		{own + "Host: node.example:8080 | X-Forwarded-Host: node.example:8080 | X-Forwarded-Proto: http", true, true},
		{own + "Host: upstream | X-Forwarded-Host: node.example", false, true},
		{"Origin: https://node.example | Host: node.example:443 | X-Forwarded-Proto: https", true, true},
		{"Origin: https://node.example:8443 | Sec-Fetch-Site: same-origin", true, true},
		{"Origin: http://192.0.2.1:8080 | Host: 192.0.2.1", true, true},
		{"Origin: http://[2001:db8::1]:8080 | Forwarded: host=\"[2001:db8::1]:8080\";proto=http", false, true},
		{"Origin: http://192.0.2.1:8080 | X-Forwarded-Host: 192.0.2.1:8080", false, true},
		// A trusted proxy can tell what the node cannot see for itself.
		{own + "X-Forwarded-Host: node.example:9090", true, false},
		{own + "Host: node.example | X-Forwarded-Port: 9090", true, false},
		{own + "Host: node.example:8080 | X-Forwarded-Proto: https", true, false},
		{"X-Forwarded-Host: other.example", true, false},
		{"X-Forwarded-Host: localhost, other.example", true, false},
		// Other pages stay out.
		{own + "Host: node.example:26701", false, false},
		{own + "Host: node.example | Sec-Fetch-Site: same-site", false, false},
		{"Origin: http://other.example:8080 | Host: node.example", false, false},
		{"Origin: http://sub.node.example", false, false},
		{"Origin: http://localhost:3000", false, false},
		{"Origin: http://192.0.2.1:8080", false, false},
		{"Origin: http://other.example | X-Forwarded-Host: other.example", false, false},
		// After DNS rebinding a page can set headers, and may be on the proxy's machine.
		{"Host: other.example | X-Forwarded-Host: node.example", false, false},
	} {
		for f, allowed := range map[*fixture]bool{plain: c.plain, trusting: c.trusting} {
			for method, path := range map[string]string{"GET": "/v1/status", "POST": "/v1/transactions"} {
				a := f.do(method, path, strings.NewReader("a"), headers(c.headers)...)
				if allowed && a.code/100 != 2 || !allowed && a.code != http.StatusForbidden {
					t.Errorf("%s with %q, trusted %v: got %d, allowed is %v", method, c.headers, f == trusting, a.code, allowed)
				}
			}
		}
	}
	// The dashboard's script is the one request for which it sends an Origin.
	for origin, code := range map[string]int{"http://node.example:8080": 200, "http://192.0.2.1:8080": 200, "http://other.example": 403, "null": 403} {
		if a := plain.do("GET", "/assets/main.js", nil, "Origin", origin); a.code != code {
			t.Errorf("the script for %s: got %d, want %d", origin, a.code, code)
		}
	}
}

func TestListedOriginsMayCall(t *testing.T) {
	const app = "https://app.example"
	for _, listed := range []string{app, "*"} {
		f := start(t, api.Lowered{Origins: access.Origins{listed}, Faults: new(faultHook)})
		f.server.Fill("pages")
		page := "Sec-Fetch-Site: cross-site | Origin: " + app
		for request, code := range map[string]int{"POST /v1/transactions": 202, "GET /v1/status": 200, "GET /nowhere": 404, "GET /v1/commits": 429} {
			method, path, _ := strings.Cut(request, " ")
			a := f.do(method, path, strings.NewReader("a"), headers(page)...)
			if h := a.header; a.code != code || h.Get("Access-Control-Allow-Origin") != app || h.Get("Vary") != "Origin" || h.Get("Access-Control-Expose-Headers") != "Retry-After" {
				t.Errorf("%s: got %+v", request, a)
			}
		}
		const asks = " | Access-Control-Request-Method: POST | Access-Control-Request-Headers: content-type"
		if a := f.do("OPTIONS", "/v1/signed", nil, headers(page+asks)...); a.code != 204 || a.header.Get("Access-Control-Allow-Headers") != "content-type" {
			t.Errorf("the preflight got %+v", a)
		}
		if a := f.do("PUT", "/debug/faults", strings.NewReader("{}"), headers(page)...); a.code != 403 {
			t.Errorf("the fault hook gave %+v", a)
		}
		if a := f.do("GET", "/v1/status", nil, headers(page+" | Host: other.example")...); a.code != 403 {
			t.Errorf("an unknown name gave %+v", a)
		}
		for _, other := range []string{"http://app.example", app + ":8443", app + ".org", "null"} {
			a := f.do("OPTIONS", "/v1/signed", nil, headers("Origin: "+other+asks)...)
			if invited := a.code != 403 || a.header.Get("Access-Control-Allow-Origin") != ""; invited != (listed == "*") {
				t.Errorf("with %s listed, %s got %+v", listed, other, a)
			}
		}
	}
}

func TestAQuietStreamShowsAProxySignsOfLife(t *testing.T) {
	f := start(t, api.Lowered{Beat: time.Millisecond})
	direct, proxied := f.answerOf(f.dial(openStream)), f.answerOf(f.dial("GET /v1/commits/stream HTTP/1.0\r\n\r\n"))
	body := bufio.NewReader(proxied)
	if beats, err := body.Peek(3); err != nil || string(beats) != "   " {
		t.Fatalf("got %q, %v", beats, err)
	}
	f.commit([]byte("a"))
	line, err := body.ReadBytes('\n')
	f.must(err)
	var commit client.Commit
	if err := json.Unmarshal(line, &commit); err != nil || commit.Index != 1 {
		t.Errorf("got %q: %v", line, err)
	}
	if line, err := bufio.NewReader(direct).ReadString('\n'); err != nil || line[0] != '{' {
		t.Errorf("with no proxy the stream has %q, %v", line, err)
	}
}
