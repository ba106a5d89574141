package compose

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/node"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

var (
	ruleQuery = regexp.MustCompile(`(?m)^ *expr: (.+)$`)
	// In PromQL, the words that are left without these are metrics and operators.
	notMetrics = regexp.MustCompile(`\b(by|on) \([^)]*\)|\{[^}]*\}|\[[^\]]*\]|\w+\(`)
	word       = regexp.MustCompile(`\b[a-zA-Z_]\w*`)
	labelUse   = regexp.MustCompile(`\bby \(([^)]*)\)|(\w+)=~?"`)
)

// queries returns those of the dashboard and of the alert rules.
func queries(t *testing.T) []string {
	t.Helper()
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	check(t, json.Unmarshal(read(t, checkedIn+"/monitoring/grafana-dashboard.json"), &dashboard))
	var all []string
	for _, p := range dashboard.Panels {
		for _, target := range p.Targets {
			all = append(all, target.Expr)
		}
	}
	rules := ruleQuery.FindAllStringSubmatch(string(read(t, checkedIn+"/monitoring/alerts.yml")), -1)
	if len(all) == 0 || len(rules) == 0 {
		t.Fatalf("found %d queries of the dashboard, and %d of rules", len(all), len(rules))
	}
	for _, rule := range rules {
		all = append(all, rule[1])
	}
	return all
}

// exported runs a node, and returns a series of each metric that it serves.
func exported(t *testing.T) map[string]string {
	t.Helper()
	layout, err := cluster.FreeLayout(1)
	check(t, err)
	homes, err := cluster.Init(t.TempDir(), layout)
	check(t, err)
	n, err := node.Start(homes[0], node.Options{Logger: slog.New(slog.DiscardHandler)})
	check(t, err)
	defer func() { check(t, n.Close()) }()
	var page []byte
	// Errors have no series until there is one.
	for _, path := range []string{"/v1/commits?from=bad", "/metrics"} {
		response, err := http.Get("http://" + n.APIAddress() + path)
		check(t, err)
		page, err = io.ReadAll(response.Body)
		check(t, err)
		check(t, response.Body.Close())
	}
	series := map[string]string{"up": "up"} // Prometheus makes this one.
	for line := range strings.Lines(string(page)) {
		if !strings.HasPrefix(line, "#") {
			series[word.FindString(line)] = line
		}
	}
	return series
}

func TestQueriesNameMetricsAndLabelsThatANodeExports(t *testing.T) {
	series := exported(t)
	for _, query := range queries(t) {
		metrics := slices.DeleteFunc(word.FindAllString(notMetrics.ReplaceAllString(query, " "), -1), func(w string) bool {
			return slices.Contains([]string{"and", "count", "group", "group_right", "max", "or", "sum", "unless"}, w)
		})
		if len(metrics) == 0 {
			t.Errorf("%s names no metric", query)
		}
		// Every program in a Prometheus has "up", and every Go program has "process_" and "go_" series.
		if !slices.ContainsFunc(metrics, func(name string) bool { return strings.HasPrefix(name, "mysticeti_") }) {
			t.Errorf("%s would match other programs too", query)
		}
		labels := `job=" instance="` // and these
		for _, metric := range metrics {
			if series[metric] == "" {
				t.Errorf("%s: a node exports no %s", query, metric)
			}
			labels += series[metric]
		}
		for _, use := range labelUse.FindAllStringSubmatch(query, -1) {
			for _, label := range word.FindAllString(use[1]+use[2], -1) {
				if !regexp.MustCompile(`\b` + label + `="`).MatchString(labels) {
					t.Errorf("%s: its metrics have no label %s", query, label)
				}
			}
		}
	}
}

func TestManualListsTheMetricsThatANodeExports(t *testing.T) {
	_, table, _ := strings.Cut(string(read(t, "../../../docs/monitoring.md")), "## Metrics")
	var listed, served []string
	for _, cell := range regexp.MustCompile("(?m)^\\| `[^|]+").FindAllString(table, -1) {
		listed = append(listed, word.FindAllString(notMetrics.ReplaceAllString(cell, " "), -1)...)
	}
	for series := range exported(t) {
		// A histogram has three series, of which one stands for it.
		if name, ours := strings.CutPrefix(series, "mysticeti_"); ours && !strings.HasSuffix(name, "_sum") && !strings.HasSuffix(name, "_count") {
			served = append(served, strings.TrimSuffix(name, "_bucket"))
		}
	}
	slices.Sort(listed)
	slices.Sort(served)
	if !slices.Equal(listed, served) {
		t.Errorf("docs/monitoring.md lists\n%q, and a node exports\n%q", listed, served)
	}
}
