package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const unitFile = repository + "/docs/mysticeti.service"

// status waits for a command to end by itself, and returns its exit status.
func (b *background) status(t *testing.T) int {
	t.Helper()
	select {
	case <-b.done:
	case <-bounded(t).Done():
		t.Fatalf("%q still runs", b.cmd.Args)
	}
	return b.cmd.ProcessState.ExitCode()
}

// halts requires a command to end with a fault's status, and to have said some things.
func halts(t *testing.T, fault halt.Fault, b *background, wants ...string) {
	t.Helper()
	if status := b.status(t); status != int(fault) {
		t.Errorf("%q: the status is %d, want %d", b.cmd.Args[1:], status, fault)
	}
	for _, want := range wants {
		b.waitForOutput(t, want)
	}
}

func startRun(t *testing.T, h *home.Home) *background {
	t.Helper()
	return startBackground(t, h.Dir, program, "run", "--home", h.Dir)
}

func TestTheUnitAndTheManualKnowEveryFault(t *testing.T) {
	unit, err := os.ReadFile(unitFile)
	check(t, err)
	if want := "\nRestartPreventExitStatus=" + strings.Trim(fmt.Sprint(halt.All), "[]") + "\n"; !strings.Contains(string(unit), want) {
		t.Errorf("the unit lacks %q", want)
	}
	manual := readManual(t)[repository+"/docs/troubleshooting.md"]
	for _, fault := range halt.All {
		if row := fmt.Sprintf("\n| %d | `%s` |", fault, haltCodes[fault]); !strings.Contains(manual, row) {
			t.Errorf("the manual lacks %q", row)
		}
	}
	// Docker cannot tell one status from another, so it must restart nothing.
	compose, err := os.ReadFile(repository + "/testnet/compose/compose.yaml")
	check(t, err)
	if policies := regexp.MustCompile(`restart: .*`).FindAllString(string(compose), -1); fmt.Sprint(policies) != `[restart: "no"]` {
		t.Errorf("Compose has %q", policies)
	}
}

func TestFaultsThatARestartCannotCureHaveTheirOwnStatus(t *testing.T) {
	t.Parallel()
	original := startLayout(t, freeLayout(t, 1)).Nodes[0]
	for _, command := range []string{"run", "join"} {
		if status := startBackground(t, "", program, command, "--home", original.Home.Dir).status(t); status != 1 {
			t.Errorf("%s beside a node that may yet stop has the status %d", command, status)
		}
		halts(t, halt.Settings, startBackground(t, "", program, command, "--no-such-flag"))
		halts(t, halt.Settings, startBackground(t, "", "env", "MYSTICETI_LOG_LEVEL=loud", program, command, "--home", original.Home.Dir), "log.level")
	}
	check(t, original.Stop())
	for _, c := range []struct {
		path, content string // without content, the path is removed
		fault         halt.Fault
		want          string
	}{
		{"config.toml", "[log]\nlevel = 3", halt.Settings, "config.toml"},
		{"genesis.json", "{", halt.Settings, "genesis.json"},
		{"node.key", "", halt.Settings, "node.key"},
		{"data/identity.json", `{"format":1,"network":"` + block.Digest{1}.String() + `"}`, halt.Settings, "belongs to network"},
		{"data/identity.json", `{"format":2}`, halt.NewerFormat, "upgrade"},
		{"data/identity.json", "", halt.Damaged, "restore"},
		{"data/pebble", "", halt.Damaged, "is damaged"},
		{"data", "", halt.Vanished, "second history"},
	} {
		dir := t.TempDir()
		check(t, os.CopyFS(dir, os.DirFS(original.Home.Dir)))
		check(t, os.RemoveAll(filepath.Join(dir, c.path)))
		if c.content != "" {
			check(t, os.WriteFile(filepath.Join(dir, c.path), []byte(c.content), 0o600))
		}
		// The second command also shows that the first has not made the fault go away.
		for _, command := range []string{"run", "join"} {
			halts(t, c.fault, startBackground(t, dir, program, command, "--home", dir), c.want)
		}
	}
}

// reach submits until a node has made a commit.
func (n *clusterNode) reach(index block.Index) block.Index {
	n.t.Helper()
	var at block.Index
	waittest.Success(n.t, fmt.Sprint("commit ", index), func() error {
		receipt, err := n.Client.SubmitAndWait(bounded(n.t), []byte(time.Now().String()))
		at = receipt.CommitIndex
		if err == nil && at < index {
			return fmt.Errorf("at commit %d", at)
		}
		return err
	})
	return at
}

func TestALoneValidatorWaitsForItsBackup(t *testing.T) {
	t.Parallel()
	n := startLayout(t, freeLayout(t, 1)).Nodes[0]
	h, backup := n.Home, filepath.Join(t.TempDir(), "data")
	index := n.reach(5)
	before, err := n.Client.Commits(bounded(t), index, 1)
	check(t, errors.Join(err, n.Stop()))
	// A home of the first release has no note until it has run again.
	check(t, os.Remove(filepath.Join(h.Dir, "history.json")))
	check(t, n.Start())
	n.reach(index)
	check(t, errors.Join(n.Stop(), os.Rename(h.DataDir(), backup)))

	halts(t, halt.Vanished, startRun(t, h), "restore the data", "genesis renew")
	if report, _, err := execute(t, "", "doctor", "--home", h.Dir); err == nil || !strings.Contains(report, "second history") {
		t.Errorf("doctor: %v\n%s", err, report)
	}
	check(t, errors.Join(os.Rename(backup, h.DataDir()), n.Start()))
	n.reach(index)
	after, err := n.Client.Commits(bounded(t), index, 1)
	if check(t, err); after[0].Digest != before[0].Digest {
		t.Errorf("commit %d has changed", index)
	}
}

// leftovers is what survives the reset of a network of two validators.
type leftovers struct {
	*cluster
	follower, validator *home.Home
	watch, wallet       []string
}

// runAndWipe takes a network beyond commit 200, and wipes its validators' data.
func runAndWipe(t *testing.T) leftovers {
	t.Helper()
	ports, dir := freeLayout(t, 2), t.TempDir()
	l := leftovers{cluster: startLayout(t, ports)}
	first := l.Nodes[0]
	l.wallet = []string{"--wallet", filepath.Join(dir, "wallet"), "--api", first.API()}
	l.watch = []string{"watch", first.Address(), "--state", filepath.Join(dir, "state.json")}
	config := first.Home.Config
	config.P2P.Listen, config.API.Listen = []string{fmt.Sprint("/ip4/127.0.0.1/tcp/", ports.BasePort+4)}, fmt.Sprint("127.0.0.1:", ports.BasePort+5)
	var err error
	l.follower, err = home.Create(filepath.Join(dir, "follower"), config, first.Home.Genesis, home.NewSeed())
	check(t, err)
	first.reach(200)
	succeed(t, "", "wallet", "new", l.wallet[0], l.wallet[1])
	succeed(t, "", append([]string{"wallet", "faucet", "--amount", "5"}, l.wallet...)...)
	succeed(t, "", append(l.watch, "--count", "1")...)
	follower := startHomes(t, []*home.Home{l.follower}).Nodes[0]
	follower.reach(200)
	check(t, errors.Join(follower.Stop(), l.Nodes[0].Stop(), l.Nodes[1].Stop()))

	// The old validator returns beside its successor, and so on ports of its own.
	second := l.Nodes[1].Home
	config.P2P.Bootstrap = []string{first.Address()}
	l.validator, err = home.Create(filepath.Join(dir, "validator"), config, second.Genesis, second.Seed)
	check(t, err)
	check(t, errors.Join(os.Rename(second.DataDir(), l.validator.DataDir()), os.RemoveAll(first.Home.DataDir())))
	return l
}

func (l leftovers) start(t *testing.T) {
	t.Helper()
	check(t, errors.Join(l.Nodes[0].Start(), l.Nodes[1].Start(), l.WaitReady(bounded(t))))
}

func TestAResetThatReusesGenesisIsNamed(t *testing.T) {
	t.Parallel()
	const cause = "reused its genesis"
	l := runAndWipe(t)
	l.start(t)
	for _, n := range l.Nodes {
		n.run.waitForOutput(t, "second history under the same genesis")
	}
	halts(t, halt.Fork, startBackground(t, "", program, l.watch...), cause, "without the saved state")
	if _, said, err := execute(t, "", append([]string{"wallet", "balance", "--timeout", "500ms"}, l.wallet...)...); err == nil || !strings.Contains(said, cause) {
		t.Errorf("the wallet: %v\n%s", err, said)
	}

	// Whichever side hears of the other's history first stops, and may take the evidence with it.
	follower := startRun(t, l.follower)
	var stopped *background
	select {
	case <-follower.done:
		stopped = follower
	case <-l.Nodes[0].run.done:
		stopped = l.Nodes[0].run
	case <-l.Nodes[1].run.done:
		stopped = l.Nodes[1].run
	case <-bounded(t).Done():
		t.Fatal("no node has noticed the fork")
	}
	halts(t, halt.Fork, stopped, cause, "genesis renew")

	// The other remedy: without the leftover, the new history goes on.
	_ = follower.signal(os.Kill)
	l.Nodes[0].Kill()
	l.Nodes[1].Kill()
	l.start(t)
}

func TestARenewedGenesisKeepsLeftoversOut(t *testing.T) {
	t.Parallel()
	l, renewed := runAndWipe(t), filepath.Join(t.TempDir(), "renewed.json")
	succeed(t, "", "genesis", "renew", filepath.Join(l.Nodes[0].Home.Dir, home.GenesisFile), "--out", renewed)
	for _, n := range l.Nodes {
		fail(t, "move its data directory", "genesis", "install", renewed, "--home", n.Home.Dir)
		check(t, os.Remove(filepath.Join(n.Home.Dir, home.GenesisFile)))
		succeed(t, "", "genesis", "install", renewed, "--home", n.Home.Dir)
	}
	l.start(t)
	for _, old := range []*home.Home{l.follower, l.validator} {
		b := startRun(t, old)
		b.waitForOutput(t, "another network")
		l.Nodes[0].reach(1)
		check(t, b.signal(os.Interrupt))
	}
	if _, said, err := execute(t, "", l.watch...); err == nil || !strings.Contains(said, "network") {
		t.Errorf("watch: %v\n%s", err, said)
	}
	succeed(t, "", append([]string{"wallet", "faucet", "--amount", "5"}, l.wallet...)...)
	for _, n := range l.Nodes {
		if log, err := os.ReadFile(n.run.log); err != nil || strings.Contains(string(log), "history") {
			t.Errorf("%v\n%s", err, log)
		}
	}
}
