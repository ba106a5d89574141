package testnet

// The commands run the whole program, so their other tests are in cmd/mysticeti.

import (
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
	"github.com/mysticeti-go/mysticeti/testnet/internal/sim"
)

// recorder keeps the result of a command.
type recorder struct {
	Console
	result any
}

func (*recorder) OfferJSON(*cobra.Command) {}

func (r *recorder) Print(_ *cobra.Command, result any, _ ...row) error {
	r.result = result
	return nil
}

func TestTheReplayCommandRunsTheSameScenario(t *testing.T) {
	want, err := sim.Run(sim.Random(7))
	if err != nil {
		t.Fatal(err)
	}
	var ui recorder
	var root cobra.Command
	root.AddCommand(Commands(&ui)...)
	root.SetErr(io.Discard)
	root.SetArgs(strings.Fields(sim.RandomFamily.ReplayCommand(7))[1:])
	err = root.ExecuteContext(t.Context())
	if got, _ := ui.result.(sim.Result); err != nil || got.TraceDigest != want.TraceDigest {
		t.Errorf("got the trace %s, want %s: %v", got.TraceDigest, want.TraceDigest, err)
	}
}

func TestClientsFindTheDefaultNetwork(t *testing.T) {
	if got, want := cluster.DefaultAPI(), "http://"+home.DefaultConfig().API.Listen; got != want {
		t.Errorf("node0 serves %s, and commands ask %s", got, want)
	}
}
