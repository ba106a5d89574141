package node

import (
	"net/http"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestDefaultsOpenNothingToStrangers(t *testing.T) {
	if d := home.DefaultConfig(); d.API.Listen != "127.0.0.1:26701" || len(d.API.AllowedHosts) > 0 || d.Debug != (home.Debug{}) {
		t.Errorf("the defaults are %+v and %+v", d.API, d.Debug)
	}
	c := newCluster(t, 1, func(c *home.Config) { c.API.AllowedHosts = []string{"node.example"} })
	c.start(c.members...)
	for _, r := range []struct {
		host, path string
		want       int
	}{
		{"node.example", "/metrics", http.StatusOK},
		{"other.example", "/metrics", http.StatusForbidden},
		{"localhost", "/debug/faults", http.StatusNotFound},
		{"localhost", "/debug/pprof/heap", http.StatusNotFound},
	} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+c.members[0].APIAddress()+r.path, nil)
		must(t, err)
		req.Host = r.host
		resp, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(req)
		must(t, err)
		if must(t, resp.Body.Close()); resp.StatusCode != r.want {
			t.Errorf("%+v: got %d", r, resp.StatusCode)
		}
	}
}
