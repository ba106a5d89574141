package api_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/internal/api"
	"github.com/mysticeti-go/mysticeti/node/internal/api/apitest"
	"github.com/mysticeti-go/mysticeti/node/internal/web"
)

func TestDashboardFiles(t *testing.T) {
	f := start(t, api.Lowered{})
	for path, mediaType := range map[string]string{
		"/": "text/html", "/assets/main.js": "text/javascript", "/assets/style.css": "text/css", "/assets/icon.svg": "image/svg+xml",
	} {
		a := f.do("GET", path, nil)
		if a.code != 200 || !strings.HasPrefix(a.header.Get("Content-Type"), mediaType) || a.header.Get("Content-Security-Policy") != web.Policy {
			t.Errorf("%s: got %d with %v", path, a.code, a.header)
		}
	}
}

func TestDashboardRefusals(t *testing.T) {
	f := start(t, api.Lowered{})
	f.commit([]byte("a"))
	f.backend.Set(apitest.Faults{Pruned: 1})
	for path, code := range map[string]int{
		"/assets/missing.js": 404, "/assets/..%2fassets.go": 404, "/dashboard/lookup": 400,
		"/dashboard/lookup?digest=12": 400, "/dashboard/lookup?commit=0": 400, "/dashboard/lookup?commit=1": 410,
	} {
		if a := f.do("GET", path, nil); a.code != code {
			t.Errorf("%s: got %+v, want %d", path, a, code)
		}
	}
}

func TestLookupOfALargeCommitIsCutShort(t *testing.T) {
	f := start(t, api.Lowered{})
	f.commit(slices.Repeat([][]byte{make([]byte, 1000)}, 70)...)
	var found web.Lookup
	f.must(json.Unmarshal([]byte(f.do("GET", "/dashboard/lookup?commit=1", nil).body), &found))
	if found.Total != 70 || len(found.Entries) != 50 || len(found.Entries[0].Data) != 256 || found.Entries[0].Size != 1000 {
		t.Errorf("got %d of %d entries, the first %+v", len(found.Entries), found.Total, found.Entries[:1])
	}
	if a := f.do("GET", "/dashboard/lookup?commit=2", nil); a.body != `{"searched":0}`+"\n" {
		t.Errorf("past the tip: got %+v", a)
	}
}
