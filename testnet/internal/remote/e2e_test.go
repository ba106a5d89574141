//go:build e2e && linux

package remote

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/prometheus/procfs"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
)

func TestE2EOverSSH(t *testing.T) {
	if !enterLab(t) {
		return
	}
	check(t, os.WriteFile("hosts", []byte("# the lab\nhost1\nroot@host2 10.77.0.2\nhost3 27000\nhost4\n"), 0o600))
	_ = t.Run("unknown host key", testUnknownHostKey) && t.Run("steps", testSteps) && t.Run("run", testRun) && t.Run("interrupt", testInterrupt)
}

func orchestrator(args string) *exec.Cmd {
	return exec.Command(lab+"/mysticeti", strings.Fields("remote "+args+" --hosts hosts --ssh-config ssh_config")...)
}

func step(t *testing.T, args string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := orchestrator(args)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", args, err, &stderr)
	}
	return string(output)
}

func stepJSON[T Report | Load | []Status](t *testing.T, args string) (result T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(step(t, args+" --json")), &result))
	return result
}

func testUnknownHostKey(t *testing.T) {
	check(t, os.Rename("known_hosts", "aside"))
	output, err := orchestrator("install").CombinedOutput()
	if err == nil || !strings.Contains(string(output), "host1: Host key verification failed") {
		t.Errorf("%v: %s", err, output)
	}
	check(t, os.Rename("aside", "known_hosts"))
	wantNothingLeft(t)
}

func testSteps(t *testing.T) {
	step(t, "install")
	network := step(t, "found")
	// As if the first attempt had not reached this host.
	check(t, os.Remove(ours("host4")+"home/genesis.json"))
	if again := step(t, "found"); again != network {
		t.Fatalf("founded %s, and then %s", network, again)
	}
	step(t, "start --set log.level=debug")
	if !listens("10.77.0.1:26700") || listens("10.77.0.1:26701") {
		t.Error("peers must reach the node, and nobody its API")
	}
	step(t, "crash host3:27000")
	for i, s := range stepJSON[[]Status](t, "status") {
		if (s.State == Stopped) != (i == 2) || (s.Node == nil) != (i == 2) {
			t.Errorf("got %+v", s)
		}
	}
	step(t, "start")
	if l := stepJSON[Load](t, "load --workload transfer --rate 40 --duration 1s --warmup 0s --parallel 2"); len(l.Hosts) != 4 || l.Committed == 0 {
		t.Errorf("got %+v", l)
	}
	step(t, "stop")
	if listens("10.77.0.1:26700") {
		t.Error("the node still runs")
	}
	step(t, "teardown")
	step(t, "teardown")
	wantNothingLeft(t)
}

func testRun(t *testing.T) {
	r := stepJSON[Report](t, "run --crashed 1 --rate 200 --duration 2s --warmup 1s --out out")
	if r.Accepted == 0 || r.Committed != r.Accepted || r.P50 <= 0 || len(r.Hosts) != 3 || !slices.Equal(r.Crashed, []string{"host4"}) {
		t.Errorf("got %+v", r)
	}
	must(t, "grep", "-q", "^mysticeti_", "out/host3-27000/metrics.txt")
	must(t, "test", "-s", "out/host4-26700/node.log")
	wantNothingLeft(t)
}

func testInterrupt(t *testing.T) {
	var output strings.Builder
	cmd := orchestrator("run --rate 40 --duration 10m --out interrupted")
	cmd.Stderr, cmd.SysProcAttr = &output, &syscall.SysProcAttr{Setpgid: true}
	check(t, cmd.Start())
	waittest.Until(t, "the load", func() bool {
		_, err := os.Stat(ours("host4") + "load.pid")
		return err == nil
	})
	// An ssh in this group could die of the signal before the orchestrator has seen it.
	if members := processGroup(t, cmd.Process.Pid); len(members) != 1 {
		t.Errorf("Ctrl-C would reach %q", members)
	}
	check(t, syscall.Kill(-cmd.Process.Pid, syscall.SIGINT)) // as a terminal does
	if err := cmd.Wait(); err == nil || !strings.HasSuffix(output.String(), "mysticeti: interrupted\n") {
		t.Errorf("%v: %s", err, &output)
	}
	must(t, "test", "-s", "interrupted/host1-26700/node.log")
	wantNothingLeft(t)
}

// processGroup returns the names of a group's processes.
func processGroup(t *testing.T, group int) (names []string) {
	all, err := procfs.AllProcs()
	check(t, err)
	for _, p := range all {
		if stat, err := p.Stat(); err == nil && stat.PGRP == group {
			names = append(names, stat.Comm)
		}
	}
	return names
}

func wantNothingLeft(t *testing.T) {
	t.Helper()
	for i := 1; i <= labHosts; i++ {
		if files, err := os.ReadDir(fmt.Sprint("host", i)); err != nil || len(files) > 0 {
			t.Errorf("host%d has %v: %v", i, files, err)
		}
	}
	links, err := filepath.Glob("/proc/[0-9]*/exe")
	check(t, err)
	for _, link := range links {
		if program, _ := os.Readlink(link); strings.Contains(program, "mysticeti-remote") {
			t.Errorf("%s still runs", program)
		}
	}
}
