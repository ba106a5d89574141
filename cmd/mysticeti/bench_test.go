package main

import (
	"testing"

	"github.com/mysticeti-go/mysticeti/testnet"
)

func TestBenchTimesACatchUp(t *testing.T) {
	a := succeedJSON[testnet.Arrival](t, "", "bench", "catchup", "--down", "1s", "--rate", "100")
	if a.Seconds <= 0 || a.PeakRSSMiB < 1 {
		t.Errorf("got %+v", a)
	}
	fail(t, "at least 4", "bench", "catchup", "--validators", "3")
}

func TestBenchTimesAJoin(t *testing.T) {
	a := succeedJSON[testnet.Arrival](t, "", "bench", "join", "--validators", "1", "--epochs", "3", "--epoch-duration", "500ms", "--rate", "100")
	if a.Seconds <= 0 || a.Epoch < 3 || a.Behind == 0 {
		t.Errorf("got %+v", a)
	}
}

func TestBenchMeasuresLightClients(t *testing.T) {
	c := succeedJSON[testnet.LightCost](t, "", "bench", "light", "--validators", "1", "--clients", "2", "--followers", "1", "--rate", "100", "--duration", "1s")
	if c.None.ValidatorBytes <= 0 || c.One.PeakRSSMiB < 1 || c.One.P95 == 0 || c.All.Clients != 2 {
		t.Errorf("got %+v", c)
	}
}
