package main

import (
	"testing"
)

// measurement is what "bench" prints.
type measurement struct {
	Accepted, Committed, Failed, Duplicates int

	P50        float64 `json:"p50_ms"`
	PeakRSSMiB float64 `json:"peak_rss_mib"`
	Cores      float64
	Restart    float64 `json:"restart_ms"`
	Ready      float64 `json:"restart_ready_ms"`
}

// arrival is what "bench catchup" and "bench join" print.
type arrival struct {
	Seconds    float64
	Epoch      int
	Behind     int     `json:"commits_behind"`
	PeakRSSMiB float64 `json:"peak_rss_mib"`
}

// lightCost is what "bench light" prints.
type lightCost struct {
	None lightPhase `json:"followers_alone"`
	One  lightPhase `json:"one_client"`
	All  lightPhase `json:"all_clients"`
}

type lightPhase struct {
	Clients        int
	P95            float64 `json:"p95_ms"`
	PeakRSSMiB     float64 `json:"peak_rss_mib"`
	ValidatorBytes float64 `json:"validator_out_bytes_per_s"`
}

func TestBenchTimesACatchUp(t *testing.T) {
	a := succeedJSON[arrival](t, "", "bench", "catchup", "--down", "1s", "--rate", "100")
	if a.Seconds <= 0 || a.PeakRSSMiB < 1 {
		t.Errorf("got %+v", a)
	}
	fail(t, "at least 4", "bench", "catchup", "--validators", "3")
}

func TestBenchTimesAJoin(t *testing.T) {
	a := succeedJSON[arrival](t, "", "bench", "join", "--validators", "1", "--epochs", "3", "--epoch-duration", "500ms", "--rate", "100")
	if a.Seconds <= 0 || a.Epoch < 3 || a.Behind == 0 {
		t.Errorf("got %+v", a)
	}
}

func TestBenchMeasuresLightClients(t *testing.T) {
	c := succeedJSON[lightCost](t, "", "bench", "light", "--validators", "1", "--clients", "2", "--followers", "1", "--rate", "100", "--duration", "3s")
	if c.None.ValidatorBytes <= 0 || c.One.PeakRSSMiB < 1 || c.One.P95 == 0 || c.All.Clients != 2 {
		t.Errorf("got %+v", c)
	}
}
