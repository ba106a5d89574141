package main

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/node/inspect"
)

func TestInspect(t *testing.T) {
	dir := filepath.Join(copyFormat1(t), "node0")
	check(t, os.Remove(filepath.Join(dir, "data/pebble/LOCK")))
	before := hashTree(t, dir)
	if summary := strings.Join(strings.Fields(succeed(t, "", "inspect", "--home", dir)), " "); !strings.Contains(summary, "epoch 2 rounds") || !strings.HasSuffix(summary, "damage none") {
		t.Errorf("the summary is %q", summary)
	}
	file := filepath.Join(t.TempDir(), "rounds.dag")
	check(t, os.WriteFile(file, []byte(succeed(t, "", "inspect", "--home", dir, "--epoch", "0", "--rounds", "2-5")), 0o600))
	decided := succeedJSON[struct{ Commits []struct{ Leader string } }](t, "", "dag", "decide", file)
	if c := decided.Commits; len(c) != 2 || c[0].Leader != "A2" || c[1].Leader != "A3" {
		t.Errorf("the export commits %v", c)
	}
	fail(t, "not a range", "inspect", "--home", dir, "--rounds", "7")
	fail(t, "add --rounds", "inspect", "--home", dir, "--epoch", "1")
	fail(t, "drop --json", "inspect", "--home", dir, "--rounds", "1-2", "--json")
	if !maps.Equal(before, hashTree(t, dir)) {
		t.Error("inspect has changed the home")
	}

	n := startAnywhere(t, dir)
	fail(t, "a node is running on", "inspect", "--home", dir)
	check(t, n.Stop())

	check(t, os.Truncate(filepath.Join(dir, "data/segments/0000000001.seg"), 100))
	stdout, stderr, err := execute(t, "", "inspect", "--home", dir, "--json")
	var report inspect.Report
	check(t, json.Unmarshal([]byte(stdout), &report))
	if err == nil || len(report.Damage) != 1 || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, "0000000001.seg ends before byte") {
		t.Errorf("a segment that is cut short: %v, %q, %q", err, report.Damage, stderr)
	}

	check(t, os.WriteFile(filepath.Join(dir, "data/identity.json"), []byte(`{"format":2}`), 0o600))
	before = hashTree(t, dir)
	fail(t, "upgrade mysticeti", "inspect", "--home", dir)
	fail(t, "upgrade mysticeti", "run", "--home", dir)
	if !maps.Equal(before, hashTree(t, dir)) {
		t.Error("a directory of a newer format was changed")
	}
	check(t, os.RemoveAll(filepath.Join(dir, "data")))
	fail(t, "no node has run there", "inspect", "--home", dir)
}
