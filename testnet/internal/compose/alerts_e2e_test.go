//go:build e2e

package compose

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	// Each story is healthy until faultAt, and is judged last at storyEnd.
	faultAt  = 6 * time.Minute
	storyEnd = 16 * time.Minute
)

// curve is a series' value at a number of seconds, in promtool's notation.
type curve func(seconds float64) string

func level(value float64) curve { return rising(value, 0) }

func rising(from, perSecond float64) curve {
	return func(seconds float64) string { return fmt.Sprintf("%f", from+perSecond*seconds) }
}

// gone is what Prometheus records of a series that a scrape no longer has.
func gone(float64) string { return "stale" }

// then continues a curve with another from the fault on, whose time starts there.
func (c curve) then(after curve) curve {
	return func(seconds float64) string {
		if seconds < faultAt.Seconds() {
			return c(seconds)
		}
		return after(seconds - faultAt.Seconds())
	}
}

// target is the series of one scraped process, by name and labels.
type target map[string]curve

func healthyNode() target {
	return target{
		"up{": level(1), "mysticeti_ready{": level(1), "mysticeti_p2p_peers{": level(3),
		"mysticeti_commit_index{": rising(20000, 2), "mysticeti_applied_index{": rising(19990, 2),
		"mysticeti_equivocators{": level(0), "mysticeti_data_lost{": level(0), "mysticeti_log_lines_lost_total{": level(0),
		"mysticeti_clock_offset_seconds{": level(2), "mysticeti_commit_time_lead_seconds{": level(0),
		"mysticeti_leader_timeouts_total{":            rising(0, 0.05),
		`mysticeti_write_seconds_bucket{le="0.2187",`: rising(0, 10),
		`mysticeti_write_seconds_bucket{le="0.6561",`: rising(0, 10),
		`mysticeti_write_seconds_bucket{le="+Inf",`:   rising(0, 10),
		`mysticeti_api_errors_total{code="404",`:      rising(0, 1),
		`mysticeti_api_errors_total{code="429",`:      level(7),
	}
}

// all gives every series of a node one curve, except for "up".
func all(others, up curve) target {
	changed := healthyNode()
	for name := range changed {
		changed[name] = others
	}
	changed["up{"] = up
	return changed
}

// story is a fault among two nodes, and the only alerts that it may raise.
type story struct {
	name         string
	job          string // by default "mysticeti"
	node0, node1 target // what changes at the fault
	// fires is an alert's name, with "@node0" if it is about that node.
	fires []string
	// prompt alerts fire within two scrapes and two minutes.
	prompt bool
}

func stories() []story {
	dead, dropped := all(gone, level(0)), all(gone, gone)
	stalled := target{"mysticeti_commit_index{": level(20720), "mysticeti_applied_index{": level(20720)}
	bothDown := []string{"AllNodesDown", "NodeDown@node0", "NodeDown@node1"}
	return []story{
		{name: "healthy"},
		{name: "healthy in a shared job", job: "pods"},
		{name: "one node is stuck", node0: stalled},
		{name: "a short burst of refusals", node0: target{`mysticeti_api_errors_total{code="429",`: level(900)}},
		{name: "one node dies", node0: dead, fires: []string{"NodeDown@node0"}, prompt: true},
		{name: "all die", node0: dead, node1: dead, fires: bothDown, prompt: true},
		{name: "all die in a shared job", job: "pods", node0: dead, node1: dead, fires: bothDown, prompt: true},
		{name: "all leave service discovery", node0: dropped, node1: dropped, fires: []string{"AllNodesDown"}, prompt: true},
		{name: "commits stop", node0: stalled, node1: stalled, fires: []string{"CommitsStopped"}, prompt: true},
		{name: "a death stops commits", node0: dead, node1: stalled, fires: []string{"CommitsStopped", "NodeDown@node0"}, prompt: true},
		{name: "not ready", node0: target{"mysticeti_ready{": level(0)}, fires: []string{"NodeNotReady@node0"}},
		{name: "no peers", node0: target{"mysticeti_p2p_peers{": level(0)}, fires: []string{"NoPeers@node0"}, prompt: true},
		{name: "twins", node0: target{"mysticeti_equivocators{": level(1)}, fires: []string{"Equivocation@node0"}, prompt: true},
		{name: "lost data", node0: target{"mysticeti_data_lost{": level(1)}, fires: []string{"DataLost@node0"}, prompt: true},
		{name: "lost lines", node0: target{"mysticeti_log_lines_lost_total{": rising(0, 1)}, fires: []string{"LogLinesLost@node0"}, prompt: true},
		{name: "timeouts", node0: target{"mysticeti_leader_timeouts_total{": rising(18, 1)}, fires: []string{"LeaderTimeouts@node0"}},
		{name: "slow disk", node0: target{`mysticeti_write_seconds_bucket{le="0.2187",`: rising(3600, 9)}, fires: []string{"SlowDisk@node0"}},
		{name: "refusals", node0: target{`mysticeti_api_errors_total{code="429",`: rising(7, 1)}, fires: []string{"ClientsRefused@node0"}},
		{name: "slow clock", node0: target{"mysticeti_clock_offset_seconds{": level(-90)}, fires: []string{"WrongClock@node0"}},
		{name: "commit time ahead", node0: target{"mysticeti_commit_time_lead_seconds{": level(3600)}, fires: []string{"CommitTimeAhead"}},
		{name: "slow application", node0: target{"mysticeti_applied_index{": level(1)}, fires: []string{"ApplicationBehind@node0"}},
	}
}

// The parts of promtool's test file. JSON is YAML.
type (
	ruleTest struct {
		Name     string       `json:"name"`
		Interval string       `json:"interval"`
		Input    []ruleSeries `json:"input_series"`
		Checks   []ruleCheck  `json:"promql_expr_test"`
	}
	ruleSeries struct {
		Series string `json:"series"`
		Values string `json:"values"`
	}
	ruleCheck struct {
		Expr    string       `json:"expr"`
		At      string       `json:"eval_time"`
		Samples []ruleSample `json:"exp_samples"`
	}
	ruleSample struct {
		Labels string `json:"labels"`
		Value  int    `json:"value"`
	}
)

func (s story) scrapedEvery(interval time.Duration) ruleTest {
	test := ruleTest{Name: fmt.Sprint(s.name, ", scraped every ", interval), Interval: interval.String()}
	scrape := func(job, instance string, healthy, changed target) {
		for _, name := range slices.Sorted(maps.Keys(healthy)) {
			c := healthy[name]
			if after, ok := changed[name]; ok {
				c = c.then(after)
			}
			var values []string
			for at := time.Duration(0); at <= storyEnd; at += interval {
				values = append(values, c(at.Seconds()))
			}
			test.Input = append(test.Input, ruleSeries{fmt.Sprintf("%sjob=%q,instance=%q}", name, job, instance), strings.Join(values, " ")})
		}
	}
	job := cmp.Or(s.job, "mysticeti")
	scrape(job, "node0", healthyNode(), s.node0)
	scrape(job, "node1", healthyNode(), s.node1)
	// Bystanders: other programs, up and down, and a network of one validator.
	scrape("pods", "web", target{"up{": level(1)}, nil)
	scrape("pods", "database", target{"up{": level(0)}, nil)
	alone := healthyNode()
	alone["mysticeti_p2p_peers{"] = level(0)
	scrape("solo", "node0", alone, nil)
	scrape("solo", "web", target{"up{": level(1)}, nil)

	want := []ruleSample{}
	for _, fired := range s.fires {
		name, instance, _ := strings.Cut(fired, "@")
		labels := fmt.Sprintf("alertname=%q,job=%q", "Mysticeti"+name, job)
		if instance != "" {
			labels += fmt.Sprintf(",instance=%q", instance)
		}
		want = append(want, ruleSample{"{" + labels + "}", 1})
	}
	const now = `group by (alertname, job, instance) (ALERTS{alertstate="firing"})`
	const ever = `group by (alertname, job, instance) (last_over_time(ALERTS{alertstate="firing"}[1h]))`
	test.Checks = []ruleCheck{{ever, (faultAt - time.Second).String(), []ruleSample{}}, {now, storyEnd.String(), want}, {ever, storyEnd.String(), want}}
	if s.prompt {
		test.Checks = append(test.Checks, ruleCheck{now, (faultAt + 2*interval + 2*time.Minute).String(), want})
	}
	return test
}

func TestE2EAlertsAreRightAtEveryUsualInterval(t *testing.T) {
	rules, err := filepath.Abs(checkedIn + "/monitoring/alerts.yml")
	check(t, err)
	for _, alert := range regexp.MustCompile(`alert: Mysticeti(\w+)`).FindAllStringSubmatch(string(read(t, rules)), -1) {
		if !strings.Contains(fmt.Sprint(firedInStories()), alert[1]) {
			t.Errorf("no story raises %s", alert[1])
		}
	}
	for _, interval := range []time.Duration{5 * time.Second, 15 * time.Second, 30 * time.Second, time.Minute, 2 * time.Minute} {
		t.Run(interval.String(), func(t *testing.T) {
			t.Parallel()
			file := struct {
				Rules []string   `json:"rule_files"`
				Every string     `json:"evaluation_interval"`
				Tests []ruleTest `json:"tests"`
			}{Rules: []string{rules}, Every: "25s"} // out of step with the scrapes, as in a real server
			for _, s := range stories() {
				file.Tests = append(file.Tests, s.scrapedEvery(interval))
			}
			text, err := json.Marshal(file)
			check(t, err)
			path := filepath.Join(t.TempDir(), "test.yml")
			check(t, os.WriteFile(path, text, 0o600))
			promtool(t, "test", "rules", path)
		})
	}
}

func firedInStories() (names []string) {
	for _, s := range stories() {
		names = append(names, s.fires...)
	}
	return names
}
