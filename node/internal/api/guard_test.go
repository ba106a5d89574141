package api_test

import (
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
)

type faultHook struct {
	mu     sync.Mutex
	faults client.Faults
}

func (h *faultHook) Faults() client.Faults {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.faults
}

func (h *faultHook) SetFaults(f client.Faults) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.faults = f
	return nil
}

func TestOtherOriginsAreRefused(t *testing.T) {
	f := start(t, api.Lowered{Hosts: []string{" Node0. "}, Faults: new(faultHook)})
	const form = "application/x-www-form-urlencoded"
	for _, c := range []struct {
		headers     []string
		read, write bool
	}{
		{nil, true, true},
		{[]string{"Host", "LocalHost:80"}, true, true},
		{[]string{"Host", "[::1]:80"}, true, true},
		{[]string{"Host", "192.0.2.1"}, true, true},
		{[]string{"Host", "NODE0:26701"}, true, true},
		{[]string{"Sec-Fetch-Site", "same-origin"}, true, true},
		{[]string{"Origin", "http://" + f.addr}, true, true},
		// A link may be followed, and a form not be sent.
		{[]string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document", "Content-Type", form}, true, false},
		{[]string{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe"}, false, false},
		{[]string{"Sec-Fetch-Site", "cross-site"}, false, false},
		{[]string{"Sec-Fetch-Site", "same-site"}, false, false},
		{[]string{"Origin", "http://other.example", "Content-Type", form}, false, false},
		{[]string{"Origin", "http://127.0.0.1:1"}, false, false},
		{[]string{"Origin", "null", "Content-Type", "text/plain"}, false, false},
		// After DNS rebinding the browser takes the page for our own.
		{[]string{"Host", "other.example", "Origin", "http://other.example"}, false, false},
		{[]string{"Host", "localhost.example", "Sec-Fetch-Site", "same-origin"}, false, false},
		{[]string{"Host", "node0.example"}, false, false},
		{[]string{"Host", "127.0.0.1.example"}, false, false},
	} {
		for request, allowed := range map[string]bool{
			"GET /": c.read, "GET /v1/status": c.read, "POST /v1/transactions": c.write, "PUT /debug/faults": c.write,
		} {
			method, path, _ := strings.Cut(request, " ")
			a := f.do(method, path, strings.NewReader("{}"), c.headers...)
			if allowed && a.code/100 != 2 || !allowed && a.code != http.StatusForbidden {
				t.Errorf("%s with %q: got %d, allowed is %v", request, c.headers, a.code, allowed)
			}
			if h := a.header; h.Get("X-Frame-Options") != "DENY" || h.Get("Cross-Origin-Resource-Policy") != "same-origin" || h.Get("Access-Control-Allow-Origin") != "" {
				t.Errorf("%s with %q: the answer is open to other origins: %v", request, c.headers, h)
			}
		}
	}
}

func TestFaultHookTakesOnlyItsJSON(t *testing.T) {
	f := start(t, api.Lowered{Faults: new(faultHook)})
	for body, code := range map[string]int{
		`{"blocked":[]}`: 200, "": 400, `{"blocke":[]}`: 400, `{"blocked":["x"]}`: 400, "{}{}": 400,
		strings.Repeat(" ", api.MaxFaultsBytes-1) + "{}": 413,
	} {
		if a := f.do("PUT", "/debug/faults", strings.NewReader(body)); a.code != code {
			t.Errorf("%.20q: got %+v, want %d", body, a, code)
		}
	}
}

func TestProfilerIsGuardedAndKeepsToItself(t *testing.T) {
	f := start(t, api.Lowered{})
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	f.must(err)
	profiler, served := api.NewProfiler(nil, nil, slog.New(slog.DiscardHandler)), make(chan error, 1)
	go func() { served <- profiler.Serve(ln) }()
	f.addr = ln.Addr().String()

	const gzipMagic = "\x1f\x8b"
	for name, start := range map[string]string{"heap": gzipMagic, "profile?seconds=1": gzipMagic, "goroutine?debug=1": "goroutine profile"} {
		if a := f.do("GET", "/debug/pprof/"+name, nil); a.code != 200 || !strings.HasPrefix(a.body, start) {
			t.Errorf("%s: got %d %.40q", name, a.code, a.body)
		}
		if a := f.do("GET", "/debug/pprof/"+name, nil, "Host", "other.example"); a.code != 403 {
			t.Errorf("%s under another name: got %d", name, a.code)
		}
	}
	for _, path := range []string{"/debug/pprof/cmdline", "/v1/status"} {
		if a := f.do("GET", path, nil); a.code != 404 {
			t.Errorf("%s: got %+v", path, a)
		}
	}
	f.must(profiler.Shutdown(f.ctx))
	f.must(<-served)
	if _, pattern := http.DefaultServeMux.Handler(httptest.NewRequest(http.MethodGet, "/debug/pprof/", nil)); pattern != "" {
		t.Error("an import has put the profiles on the default mux")
	}
}
