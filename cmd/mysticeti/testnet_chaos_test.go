//go:build e2e

package main

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/tether"
)

func TestE2EChaos(t *testing.T) {
	// The command bounds its own waits, and says more than a kill would.
	cmd := tether.Command(t.Context(), program, "testnet", "chaos", "--seed", "1", "--duration", "25s", "--json")
	cmd.Stderr = t.Output()
	out, err := cmd.Output()
	check(t, err)
	var r struct {
		Passed                  bool
		Outages                 struct{ Count int }
		Epochs, Data, Transfers int
	}
	check(t, json.Unmarshal(out, &r))
	if !r.Passed || r.Outages.Count == 0 || r.Epochs == 0 || r.Data == 0 || r.Transfers == 0 {
		t.Errorf("the run shows too little: %s", out)
	}
}

// The pause outlasts the peers' patience with a silent connection.
func TestE2EValidatorPausedFor30Seconds(t *testing.T) { pauseUnderLoad(t, 30*time.Second) }
