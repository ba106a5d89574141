package experiment

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

func TestAMetricIsReadByItsWholeName(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "# TYPE blocks counter\nblocks{path=\"fetch\"} 1\nblocks{path=\"push\"} 2\n# TYPE blocks_held gauge\nblocks_held 4\n")
	}))
	defer server.Close()
	n := &cluster.Node{Home: &home.Home{}}
	n.Home.Config.API.Listen = server.Listener.Addr().String()
	// A sum of 0 stands for a series that is missing.
	for s, want := range map[series]float64{{name: "blocks"}: 3, {"blocks", "path", "push"}: 2, {name: "blocks_held"}: 4, {name: "block"}: 0, {"blocks", "path", "other"}: 0} {
		if got, err := readMetric(t.Context(), n, s); got != want || (err != nil) != (want == 0) {
			t.Errorf("%+v: got %v, %v", s, got, err)
		}
	}
}
