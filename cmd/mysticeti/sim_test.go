package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type simOutput struct {
	Agreement bool    `json:"agreement"`
	TPS       float64 `json:"committed_tps"`
	P50       float64 `json:"p50_ms"`
	P95       float64 `json:"p95_ms"`
	Trace     string  `json:"trace_digest"`
	Runs      int     `json:"runs"`
}

func TestSimReadsAMatrixAndMeasures(t *testing.T) {
	matrix := filepath.Join(t.TempDir(), "saved by a spreadsheet.csv")
	check(t, os.WriteFile(matrix, []byte("\ufefffrom,far\r\nfar,400\r\n"), 0o600))
	run := func(crashed ...string) simOutput {
		return succeedJSON[simOutput](t, "", append([]string{"sim", "--latency", matrix, "--duration", "10s", "--rate", "100"}, crashed...)...)
	}
	last := run("--crashed", "1")
	if !last.Agreement || last.TPS < 80 || last.P50 < 600 || last.P95 < last.P50 {
		t.Errorf("got %+v", last)
	}
	if run("--crashed-list", "3") != last || run("--crashed-list", "0") == last {
		t.Error("--crashed 1 is not the last validator")
	}
}

func TestSimReplaysARandomScenario(t *testing.T) {
	want := succeedJSON[simOutput](t, "", "sim", "--random", "--seed", "7")
	stdout, stderr, err := execute(t, "", "sim", "--random", "--seed", "7")
	if err != nil || want.Trace == "" || !strings.Contains(stdout, want.Trace) || !strings.Contains(stderr, "seed 7: stakes") {
		t.Errorf("%v\n%s%s", err, stdout, stderr)
	}
}

func TestSimPrintsTheResultOfAViolation(t *testing.T) {
	// These links cannot carry the load in the time allowed.
	stdout, stderr, err := execute(t, "", "sim", "--bandwidth", "0.008", "--duration", "2s", "--json")
	result := simOutput{Agreement: true}
	check(t, json.Unmarshal([]byte(stdout), &result))
	if err == nil || result.Agreement || !strings.Contains(stderr, "liveness") || strings.Count(stderr, "\n") != 1 {
		t.Errorf("%v\n%s%s", err, stdout, stderr)
	}
}

func TestSimRefusesMistakes(t *testing.T) {
	fail(t, "under a third", "sim", "--crashed", "2")
	fail(t, "--crashed is -1", "sim", "--crashed", "-1")
	fail(t, "1 to 256", "sim", "--validators", "1000000000")
	fail(t, "absent.csv", "sim", "--latency", "absent.csv")
	fail(t, "leave out --rate", "sim", "--random", "--rate", "5")
	fail(t, "sim soak", "sim", "sook")
	fail(t, "above 0", "sim", "soak", "--seeds", "0")
}

func TestSoakEndsBySeedsTimeOrInterrupt(t *testing.T) {
	if r := succeedJSON[simOutput](t, "", "sim", "soak", "--seeds", "3"); !r.Agreement || r.Runs != 3 {
		t.Errorf("got %+v", r)
	}
	if r := succeedJSON[simOutput](t, "", "sim", "soak", "--duration", "100ms"); !r.Agreement {
		t.Errorf("got %+v", r)
	}
	soak := startBackground(t, t.TempDir(), program, "sim", "soak", "--duration", "1h")
	soak.waitForOutput(t, "passed")
	if soak.signal(os.Interrupt) == nil {
		t.Error("an interrupted soak exited with 0")
	}
	soak.waitForOutput(t, "interrupted")
}
