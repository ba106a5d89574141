package cluster

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

// startScript runs a shell script in place of a node.
func startScript(t *testing.T, script string) (*Cluster, *Node) {
	t.Helper()
	dir := t.TempDir()
	binary := filepath.Join(dir, "script")
	if err := os.WriteFile(binary, []byte("#!/bin/sh\n"+script), 0o700); err != nil {
		t.Fatal(err)
	}
	c, err := Start(binary, mustInit(t, dir, mustFindPorts(t, 1)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Nodes[0].Kill)
	return c, c.Nodes[0]
}

func waitForLog(t *testing.T, n *Node, text string) {
	t.Helper()
	waittest.Until(t, text, func() bool {
		log, err := os.ReadFile(n.LogPath())
		return err == nil && bytes.Contains(log, []byte(text))
	})
}

func TestAnEarlyExitIsReportedWithItsCause(t *testing.T) {
	for script, want := range map[string]string{
		"echo starting; echo 'disk full' >&2; echo; exit 3": "node0 ended: exit status 3; last log line: disk full",
		"echo 'panic: boom'; echo 'goroutine 1'; exit 2":    "last log line: panic: boom",
	} {
		c, n := startScript(t, script)
		waittest.Until(t, "the exit", func() bool { return !n.Running() })
		wantError(t, c.WaitReady(t.Context()), want)
	}
}

func TestJoinDoesNotReadAHalfWrittenHome(t *testing.T) {
	// The fourth argument is the home. The pause lets Join look at it many times.
	_, via := startScript(t, `[ "$1" = join ] || exec sleep 60; touch "$4/node.key"; sleep 0.3; echo gave up >&2; exit 3`)
	_, err := Join(t.Context(), t.TempDir(), via)
	wantError(t, err, "gave up")
}

func TestAnEarlierRunsLogIsNotBlamed(t *testing.T) {
	c, n := startScript(t, `[ -e "$3/ran" ] || echo 'old cause'; touch "$3/ran"; exit 1`)
	waittest.Until(t, "the first exit", func() bool { return !n.Running() })
	if err := n.Start(); err != nil {
		t.Fatal(err)
	}
	waittest.Until(t, "the second exit", func() bool { return !n.Running() })
	wantError(t, c.Err(), "last log line: (none)")
}

func TestIntendedEndsAreNoError(t *testing.T) {
	c, n := startScript(t, "exec sleep 600")
	wantError(t, n.Start(), "running already")
	n.Kill()
	if n.Running() || c.Err() != nil {
		t.Fatalf("after Kill: running %v, %v", n.Running(), c.Err())
	}
	if err := n.Start(); err != nil || !n.Running() {
		t.Fatalf("after Start: running %v, %v", n.Running(), err)
	}
	if err := c.Stop(); err != nil || n.Running() || c.Err() != nil {
		t.Fatalf("after Stop: %v, running %v, %v", err, n.Running(), c.Err())
	}
}

func TestAFailedShutdownIsReported(t *testing.T) {
	c, n := startScript(t, "trap 'echo cannot flush; exit 1' TERM; echo armed; while :; do sleep 0.01; done")
	waitForLog(t, n, "armed")
	wantError(t, c.Stop(), "cannot flush")
}

func TestUsageOutlivesTheProcess(t *testing.T) {
	c, n := startScript(t, "while :; do :; done")
	var live Usage
	waittest.Until(t, "CPU time and memory in use", func() bool {
		live, _ = c.Usage()
		return live.CPU > 0 && live.PeakRSS > 100<<10
	})
	n.Kill()
	if final, err := c.Usage(); err != nil || final.CPU < live.CPU || final.PeakRSS < live.PeakRSS {
		t.Errorf("%+v while it ran, then %+v, %v", live, final, err)
	}
}
