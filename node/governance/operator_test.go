package governance_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/governance"
	"github.com/mysticeti-go/mysticeti/node/home"
)

func TestRequestsThatNeedNotOrMustNotBeSent(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	n, h := startNetwork(t.TempDir())
	defer n.Close()
	api, err := client.New(n.APIAddress())
	check(err)
	defer api.Close()
	nodes := []*client.Client{api}
	founder, elsewhere := governance.Operator{Home: h, Nodes: nodes}, *h.Genesis
	elsewhere.Name = "elsewhere"
	refusal := func(_ governance.Change, err error) error { return err }

	for want, err := range map[string]error{
		"at least 1":           refusal(founder.Apply(ctx, 0)),
		"the limit is":         refusal(founder.Vote(ctx, h.ID(), block.MaxTotalStake+1)),
		"not a node's peer ID": refusal(founder.Vote(ctx, "", 1)),
		"no open proposal":     refusal(founder.Approve(ctx, h.ID())),
		"no node to ask":       refusal(governance.Operator{Home: h}.Apply(ctx, 1)),
		"no home":              refusal(governance.Operator{Nodes: nodes}.Apply(ctx, 1)),
		"is of network":        refusal(governance.Operator{Home: &home.Home{Genesis: &elsewhere}, Nodes: nodes}.Apply(ctx, 1)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if c, err := founder.Vote(ctx, h.ID(), 10); err != nil || !c.Decided || !c.InForce {
		t.Errorf("a vote for the present stake gave %+v, %v", c, err)
	}
}
