package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

func apiOf(l testLayout, node int) string {
	return fmt.Sprintf("127.0.0.1:%d", l.BasePort+2*node+1)
}

func TestMistakesGetOneLine(t *testing.T) {
	dir, layout := t.TempDir(), freeLayout(t, 1)
	api := "--api=" + apiOf(layout, 0)
	succeed(t, "", "testnet", "init", "--dir", dir, "--validators", "1", "--base-port", strconv.Itoa(layout.BasePort))
	large := filepath.Join(dir, "large")
	check(t, os.WriteFile(large, make([]byte, block.MaxTxBytes+1), 0o600))

	fail(t, `did you mean "mysticeti status"`, "stauts")
	fail(t, `did you mean "mysticeti testnet init"`, "testnet", "int")
	fail(t, "unknown flag: --nope", "status", "--nope")
	fail(t, "give --home", "run")
	fail(t, "is not a node's home", "run", "--home", "two\nlines")
	fail(t, "never replaced", "testnet", "init", "--dir", dir)
	fail(t, "at least 1", "testnet", "init", "--validators", "0")
	fail(t, "1 validators, not 4", "testnet", "up", "--dir", dir, "--validators", "4")
	fail(t, "no node listens", "status", api, "--json")
	fail(t, "no node listens", "submit", api, "hello")
	fail(t, "in quotes", "submit", api, "hello", "world")
	fail(t, "empty", "submit", api, "")
	fail(t, "limit of 131072 bytes", "submit", api, "--file", large)
	fail(t, "epochs of 10m0s, not 1m0s", "testnet", "up", "--dir", dir, "--epoch-duration", "1m")
	fail(t, "must be 100ms to", "testnet", "init", "--epoch-duration", "1ms")
	fail(t, "unknown workload", "bench", "--workload", "nope")
	fail(t, "1 to 256 validators", "bench", "--validators", "0")
}

// A node that "join" moved to other ports must not be mistaken for whatever has the default ones.
func TestCommandsAskTheNodeOfTheirHome(t *testing.T) {
	layout := freeLayout(t, 2)
	homes := initHomes(t, t.TempDir(), layout)
	wallet := filepath.Join(t.TempDir(), "a.wallet")
	succeed(t, "", "wallet", "new", "--wallet", wallet)
	for _, command := range [][]string{{"status"}, {"health"}, {"submit", "hello"}, {"validator", "list"}, {"wallet", "balance", "--wallet", wallet}} {
		fail(t, "no node listens at http://"+apiOf(layout, 1), append(command, "--home", homes[1].Dir)...)
		fail(t, "no node listens at "+apiOf(layout, 0), append(command, "--home", homes[1].Dir, "--api", apiOf(layout, 0))...)
		fail(t, "home is not a node's home", command...) // MYSTICETI_HOME names none
	}
}

func startUp(t *testing.T, dir string, l testLayout) *background {
	t.Helper()
	up := startBackground(t, dir, program, "testnet", "up", "--validators", strconv.Itoa(l.Validators), "--base-port", strconv.Itoa(l.BasePort))
	up.waitForOutput(t, "Ready.")
	return up
}

func TestUpCommitsStopsAndResumes(t *testing.T) {
	dir, layout := t.TempDir(), freeLayout(t, 4)
	up := startUp(t, dir, layout)
	var clients []*client.Client
	for i := range layout.Validators {
		up.waitForOutput(t, "http://"+apiOf(layout, i))
		c, err := client.New(apiOf(layout, i))
		check(t, err)
		clients = append(clients, c)
	}
	const binary = "\x00\xff\r\n"
	first := succeedJSON[client.Receipt](t, "", "submit", "--api", apiOf(layout, 0), "hello")
	if found := succeedJSON[client.Receipt](t, "", "submit", "--api", apiOf(layout, 1), "--no-send", "hello"); found != first {
		t.Errorf("another node found %+v, want %+v", found, first)
	}
	if f := fail(t, "may still commit", "submit", "--api", apiOf(layout, 1), "--no-send", "--timeout", "300ms", "--json", "never sent"); f.Code != codeUnknown || f.Digest != client.Digest([]byte("never sent")) {
		t.Errorf("data that was never sent gave %+v", f)
	}
	second := succeedJSON[client.Receipt](t, binary, "submit", "--api", apiOf(layout, 3), "--file", "-")
	before := agreedCommits(t, clients, second.CommitIndex)
	for data, receipt := range map[string]client.Receipt{"hello": first, binary: second} {
		if txs := before[receipt.CommitIndex-1].Transactions; len(txs) != 1 || string(txs[0].Data) != data || txs[0].Digest != receipt.Digest {
			t.Errorf("commit %d holds %v, want %q", receipt.CommitIndex, txs, data)
		}
	}
	if s := succeedJSON[client.Status](t, "", "status", "--api", apiOf(layout, 3)); s.CommitIndex < second.CommitIndex || s.Role != "validator" {
		t.Errorf("status is %+v", s)
	}
	check(t, up.signal(os.Interrupt))
	check(t, layout.CheckPorts())

	startUp(t, dir, layout)
	third := succeedJSON[client.Receipt](t, "", "submit", "--api", apiOf(layout, 1), "again")
	if after := agreedCommits(t, clients, third.CommitIndex); after[len(before)-1].Digest != before[len(before)-1].Digest {
		t.Error("the history changed with the restart")
	}
}

func TestNodesEndWithAKilledParent(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has a parent-death signal")
	}
	layout := freeLayout(t, 1)
	_ = startUp(t, t.TempDir(), layout).signal(os.Kill)
	waittest.Until(t, "the node's ports free", func() bool { return layout.CheckPorts() == nil })
}

func TestUpNamesTheCauseOfAnEarlyExit(t *testing.T) {
	dir, layout := t.TempDir(), freeLayout(t, 2)
	initHomes(t, dir, layout)
	taken, err := net.Listen("tcp", apiOf(layout, 1))
	check(t, err)
	defer taken.Close()
	_, stderr, err := execute(t, "", "testnet", "up", "--dir", dir)
	if err == nil || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, "node1 ended") || !strings.Contains(stderr, apiOf(layout, 1)) {
		t.Errorf("%v: %s", err, stderr)
	}
	layout.Validators = 1
	check(t, layout.CheckPorts())
}

func TestBenchMeasuresAndCleansUp(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	m := succeedJSON[measurement](t, "", "bench", "--validators", "4", "--rate", "200", "--duration", "2s", "--warmup", "200ms", "--restart")
	if m.Committed == 0 || m.Committed != m.Accepted || m.Duplicates != 0 || m.P50 <= 0 || m.PeakRSSMiB < 1 || m.Cores <= 0 ||
		m.Restart <= 0 || m.Ready < m.Restart {
		t.Errorf("got %+v", m)
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Errorf("left %v behind, %v", left, err)
	}
}
