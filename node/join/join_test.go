package join_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/join"
)

func TestARefusedJoinWritesNothing(t *testing.T) {
	founder := startNetwork(t.TempDir())
	defer founder.Close()
	peers, dir := founder.Status().Addresses, filepath.Join(t.TempDir(), "home")
	for want, cfg := range map[string]join.Config{
		"set Dir":              {Peers: peers},
		"must not be negative": {Dir: dir, Peers: peers, Timeout: -1},
		"give the address":     {Dir: dir},
		"the limit is 32":      {Dir: dir, Peers: slices.Repeat(peers, 33)},
		"is of network":        {Dir: dir, Peers: peers, Network: &block.Digest{}},
	} {
		cfg.Settings = onLoopback
		if _, _, err := join.Start(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if _, err := os.Stat(dir); err == nil {
			t.Fatalf("the refusal %q left a home", want)
		}
	}
}

func TestAHomeKeepsItsKeyAndFirstSettingsButNoVariable(t *testing.T) {
	founder := startNetwork(t.TempDir())
	defer founder.Close()
	cfg := join.Config{Dir: t.TempDir(), Peers: founder.Status().Addresses, Settings: onLoopback, Environ: []string{home.EnvName("log.level") + "=debug"}}
	n, first, err := join.Start(t.Context(), cfg)
	check(err)
	check(n.Close())
	n, second, err := join.Start(t.Context(), join.Config{Dir: cfg.Dir})
	check(err)
	check(n.Close())
	if first.Config.Log.Level != "debug" || second.Config.Log.Level == "debug" {
		t.Errorf("the log levels were %q and %q", first.Config.Log.Level, second.Config.Log.Level)
	}
	if second.ID() != first.ID() || second.Config.API.Listen != "127.0.0.1:0" || !slices.Equal(second.Config.P2P.Bootstrap, cfg.Peers) {
		t.Errorf("%s resumed as %s with %+v", first.ID(), second.ID(), second.Config)
	}
}
