package node

import (
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func checkStartFails(t *testing.T, h *home.Home, wants ...string) {
	t.Helper()
	n, err := Start(h, Options{})
	if err == nil {
		t.Fatalf("the node started, and closed with %v", n.Close())
	}
	for _, want := range wants {
		if !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %q, want one line with %q", err, want)
		}
	}
}

func TestFailedStartLeavesNothingRunning(t *testing.T) {
	for name, clash := range map[string]func(h *home.Home, running *member) (wants []string){
		"API port in use": func(h *home.Home, running *member) []string {
			h.Config.API.Listen = running.APIAddress()
			return []string{running.APIAddress() + " is in use", "api.listen"}
		},
		"profiling port in use": func(h *home.Home, running *member) []string {
			h.Config.Debug.Profiling = running.APIAddress()
			return []string{"debug.profiling"}
		},
		"p2p port in use": func(h *home.Home, running *member) []string {
			h.Config.P2P.Listen = running.dir.Config.P2P.Listen
			return []string{"cannot listen on " + h.Config.P2P.Listen[0]}
		},
		"second node on one home": func(h *home.Home, running *member) []string {
			h.Dir = running.dir.Dir
			return []string{"another node is running on " + h.DataDir()}
		},
		"data of another network": func(h *home.Home, running *member) []string {
			running.stop()
			edited := *h.Genesis
			edited.Name = "other"
			h.Dir, h.Genesis = running.dir.Dir, &edited
			return []string{edited.ID().String(), running.dir.Genesis.ID().String()}
		},
		"bootstrap address without an ID": func(h *home.Home, running *member) []string {
			h.Config.P2P.Bootstrap = running.dir.Config.P2P.Listen
			return []string{"p2p.bootstrap"}
		},
	} {
		t.Run(name, func(t *testing.T) {
			before := goleak.IgnoreCurrent()
			c := newCluster(t, 2)
			running := c.members[0]
			c.start(running)
			h := *c.members[1].dir
			checkStartFails(t, &h, clash(&h, running)...)
			running.stop()
			waittest.Until(t, "the goroutines to end", func() bool { return goleak.Find(before) == nil })

			// Neither home is left locked or damaged.
			c.start(c.members...)
			c.checkAgreement(submit("tx", 1, c.members...), 1, c.members...)
		})
	}
}
