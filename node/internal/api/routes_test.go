package api_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
)

func TestStatusAndProbes(t *testing.T) {
	f := start(t, api.Lowered{})
	f.commit([]byte("a"))
	got, err := f.client.Status(f.ctx)
	f.must(err)
	want := f.backend.Status()
	if got.Addresses == nil || got.Equivocators == nil {
		t.Errorf("a list is null: %+v", got)
	}
	if got.Addresses, got.Equivocators = nil, nil; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	f.must(f.client.Ready(f.ctx))
	f.backend.Set(apitest.Faults{Ready: errors.New("no quorum")})
	if refusal := f.refused(f.client.Ready(f.ctx), 503); !strings.Contains(refusal.Message, "no quorum") {
		t.Errorf("no cause in %q", refusal.Message)
	}
	if a := f.do("GET", "/healthz", nil); a.code != 200 {
		t.Errorf("a node that is not ready is still alive, got %+v", a)
	}
	if a := f.do("GET", "/metrics", nil); !strings.Contains(a.body, `mysticeti_api_errors_total{code="503",route="/readyz"} 1`) {
		t.Errorf("the refusal is not counted in\n%s", a.body)
	}
}

func TestBadRequestsGetJSONErrors(t *testing.T) {
	f := start(t, api.Lowered{})
	over := strings.Repeat("x", block.MaxTxBytes+1)
	for _, c := range []struct {
		method, path, body string
		code               int
	}{
		{"GET", "/nowhere", "", 404},
		{"POST", "//v1/transactions", "a", 404},
		{"GET", "/v1/x/../status", "", 404},
		{"GET", "/debug/faults", "", 404},
		{"GET", "/debug/pprof/heap", "", 404},
		{"GET", "/v1/transactions", "", 405},
		{"POST", "/v1/status", "", 405},
		{"POST", "/v1/transactions", "", 400},
		{"POST", "/v1/transactions", over, 413},
		{"POST", "/v1/transactions?wait=soon", "a", 400},
		{"POST", "/v1/transactions?wiat=final", "a", 400},
		{"POST", "/v1/transactions/batch", "", 400},
		{"POST", "/v1/transactions/batch?wait=final", "\x00\x00\x00\x01a", 400},
		{"POST", "/v1/transactions/batch", "\x00\x00\x00\x01a\x00\x00\x00\x00", 400},
		{"POST", "/v1/transactions/batch", "\x00\x00\x00\x01a\x00", 400},
		{"POST", "/v1/transactions/batch", "\x00\x00\x00\x01a\xff\xff\xff\xffb", 400},
		{"POST", "/v1/transactions/batch", "\x00\x02\x00\x01" + over, 413},
		{"POST", "/v1/transactions/batch", strings.Repeat("\x00\x00\x00\x01a", client.MaxBatchTxs+1), 413},
		{"POST", "/v1/transactions/batch", strings.Repeat("x", client.MaxBatchBytes+1), 413},
		{"GET", "/v1/commits?from=-1", "", 400},
		{"GET", "/v1/commits?from=1&from=2", "", 400},
		{"GET", "/v1/commits?from=%zz", "", 400},
		{"GET", "/v1/commits?from=18446744073709551616", "", 400},
		{"GET", "/v1/commits?" + strings.Repeat("a&", 8000), "", 400},
		{"GET", "/v1/commits?limit=0", "", 400},
		{"GET", "/v1/commits/stream?format=xml", "", 400},
	} {
		sized, chunked := strings.NewReader(c.body), io.MultiReader(strings.NewReader(c.body))
		for _, body := range []io.Reader{sized, chunked} {
			a := f.do(c.method, c.path, body)
			var refusal client.Error
			if a.code != c.code || a.header.Get("Content-Type") != "application/json" || json.Unmarshal([]byte(a.body), &refusal) != nil || refusal.Message == "" {
				t.Errorf("%s %s %.20q: got %+v, want a JSON error with status %d", c.method, c.path, c.body, a, c.code)
			}
			if a.code == http.StatusMethodNotAllowed && a.header.Get("Allow") == "" {
				t.Errorf("%s %s: no Allow header", c.method, c.path)
			}
		}
	}
	if f.backend.Tip() != 0 {
		t.Error("part of a refused request was accepted")
	}
}
