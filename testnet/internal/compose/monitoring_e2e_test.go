//go:build e2e

package compose

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func promtool(t *testing.T, args ...string) {
	t.Helper()
	path, err := exec.LookPath("promtool")
	if err != nil {
		if path, err = exec.LookPath("../../../bin/promtool"); err != nil {
			t.Fatal("promtool is missing: put it on the PATH or into bin/, as .ci/run does")
		}
	}
	if out, err := exec.CommandContext(bounded(t), path, args...).CombinedOutput(); err != nil {
		t.Fatalf("promtool %q: %v\n%s", args, err, out)
	}
}

func TestE2EPrometheusAcceptsTheConfiguration(t *testing.T) {
	w, err := generate(t, t.TempDir(), Options{})
	check(t, err)
	promtool(t, "check", "config", w.path("monitoring/prometheus.yml"))

	// As recording rules, the dashboard's queries are parsed too.
	rules := "groups:\n- name: queries\n  rules:\n"
	for i, query := range queries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, strings.ReplaceAll(query, "$__rate_interval", "1m"))
	}
	path := filepath.Join(t.TempDir(), "queries.yml")
	check(t, os.WriteFile(path, []byte(rules), 0o600))
	promtool(t, "check", "rules", path)
}
