//go:build e2e

package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/cmd/internal/releases"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const aDay, aYear = 24 * time.Hour, 365 * 24 * time.Hour

// briskNodes returns four validators with short epochs, and starts none.
func briskNodes(t *testing.T, genesisAhead time.Duration) *cluster {
	layout := freeLayout(t, 4)
	layout.Epoch = 500 * time.Millisecond
	c := &cluster{}
	homes := initHomes(t, t.TempDir(), layout)
	g := homes[0].Genesis
	g.Time = g.Time.Add(genesisAhead)
	t.Setenv("MYSTICETI_CONSENSUS_IDLE_INTERVAL", "50ms")
	for _, h := range homes {
		h.Genesis = g
		check(t, os.WriteFile(filepath.Join(h.Dir, home.GenesisFile), g.Encode(), 0o644))
		n := &clusterNode{Home: h, t: t}
		var err error
		n.Client, err = client.New(n.API())
		check(t, err)
		c.Nodes = append(c.Nodes, n)
	}
	return c
}

func (c *cluster) startEach(t *testing.T, binaries ...string) {
	t.Helper()
	for i, n := range c.Nodes {
		n.Binary = binaries[i]
		check(t, n.Start())
	}
	check(t, c.WaitReady(bounded(t)))
}

func (n *clusterNode) waitForMoreEpochs(count block.Epoch) {
	n.t.Helper()
	goal := n.status().Epoch + count
	waittest.Until(n.t, fmt.Sprint("epoch ", goal, " at ", n.Name()), func() bool { return n.status().Epoch >= goal })
}

// A genesis in the future leaves commit time where clocks that ran ahead would.
// Validators of the first release do not carry it on, but follow those that do.
func TestE2EEpochsGoOnUnderAFutureGenesisInAMixedNetwork(t *testing.T) {
	old := released(t, releases.Commits[0])
	c := briskNodes(t, 30*aDay)
	c.startEach(t, program, program, old, old)
	c.Nodes[3].waitForMoreEpochs(2)
	c.Nodes[0].run.waitForOutput(t, "commit time is 30.0 days ahead of the validators' clocks")
	examine(t, c.Nodes[0].Home.Dir).want(t, "warn clock", "ahead of the validators' clocks", "genesis")
}

// wrongClockBuild builds a source tree with a package time whose wall clock can be
// set wrong. Go does not ask the C library for the time, so libfaketime has no effect.
func wrongClockBuild(t *testing.T, source string) string {
	dir := t.TempDir()
	builder := &stranger{env: []string{"CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false", "GOWORK=off"}}
	pkg := filepath.Join(strings.TrimSpace(builder.run(t, source, "go", "env", "GOROOT")), "src", "time")
	original, err := os.ReadFile(filepath.Join(pkg, "time.go"))
	check(t, err)
	patched := strings.Replace(string(original), ":= runtimeNow()", ":= wrongNow()", 1)
	if patched == string(original) {
		t.Fatal("time.Now has changed: adapt this patch to the new Go")
	}
	addition, err := filepath.Abs("testdata/wrong_clock.go.txt")
	check(t, err)
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {
		filepath.Join(pkg, "time.go"): filepath.Join(dir, "time.go"), filepath.Join(pkg, "wrong_clock.go"): addition,
	}})
	check(t, err)
	check(t, os.WriteFile(filepath.Join(dir, "time.go"), []byte(patched), 0o644))
	check(t, os.WriteFile(filepath.Join(dir, "overlay.json"), overlay, 0o644))
	builder.run(t, source, "go", "build", "-overlay", filepath.Join(dir, "overlay.json"), "-o", filepath.Join(dir, "mysticeti"), "./cmd/mysticeti")
	return filepath.Join(dir, "mysticeti")
}

// machine runs a [wrongClockBuild] under a clock of its own.
type machine struct {
	t       *testing.T
	command string
	offset  *os.File
}

func newMachine(t *testing.T, build string, off time.Duration) *machine {
	dir := t.TempDir()
	offset, err := os.Create(filepath.Join(dir, "offset"))
	check(t, err)
	t.Cleanup(func() { _ = offset.Close() })
	m := &machine{t, filepath.Join(dir, "mysticeti"), offset}
	check(t, os.WriteFile(m.command, fmt.Appendf(nil, "#!/bin/sh\nWRONG_CLOCK='%s' exec '%s' \"$@\"\n", offset.Name(), build), 0o755))
	m.setClock(off)
	return m
}

func (m *machine) setClock(off time.Duration) {
	_, err := m.offset.WriteAt(binary.NativeEndian.AppendUint64(nil, uint64(off/time.Second)), 0)
	check(m.t, err)
}

// prints requires some text from a command, whether or not it succeeds.
func (m *machine) prints(text string, args ...string) {
	m.t.Helper()
	startBackground(m.t, m.t.TempDir(), m.command, args...).waitForOutput(m.t, text)
}

// "make clocks" runs this. It is not part of "make e2e", since its build takes minutes.
func TestWrongClocksOfRealProcesses(t *testing.T) {
	oldSource := t.TempDir()
	check(t, os.CopyFS(oldSource, releases.Source(t, "../..", releases.Commits[0])))
	build, oldBuild := wrongClockBuild(t, "../.."), wrongClockBuild(t, oldSource)
	t.Run("all ahead", func(t *testing.T) { allClocksAhead(t, build) })
	t.Run("one off", func(t *testing.T) { oneClockOff(t, build, oldBuild) })
	t.Run("QUIC", func(t *testing.T) { clocksOverQUIC(t, build) })
}

func allClocksAhead(t *testing.T, build string) {
	c, m := briskNodes(t, 0), newMachine(t, build, 0)
	c.startEach(t, m.command, m.command, m.command, m.command)
	n, coins := c.Nodes[0], startPayments(t, c.Nodes)
	n.waitForMoreEpochs(2)
	m.setClock(30 * aDay)
	n.run.waitForOutput(t, "commit time leapt forward")
	n.waitForMoreEpochs(2)
	m.setClock(0)
	n.run.waitForOutput(t, "this machine's clock was set back")
	n.waitForMoreEpochs(2)
	coins.waitForMore(t, 8)
	coins.stop()

	for _, n := range c.Nodes {
		check(t, n.Stop())
	}
	c.startEach(t, m.command, m.command, m.command, m.command)
	n.waitForMoreEpochs(2)
	const warning = "ahead of the validators' clocks, so epochs are slow"
	n.run.waitForOutput(t, warning)
	if earliest := n.status().EarliestIndex; earliest != 1 {
		t.Errorf("history before commit %d is gone", earliest)
	}
	m.prints(warning, "doctor", "--home", n.Home.Dir)
	check(t, n.Stop())
	m.prints(warning, "doctor", "--home", n.Home.Dir)
}

// The last validator and the clients have the wrong clock. Two of the others are of the first release.
func oneClockOff(t *testing.T, build, oldBuild string) {
	c, m := briskNodes(t, 0), newMachine(t, build, 0)
	c.startEach(t, oldBuild, oldBuild, build, m.command)
	n := c.Nodes[3]
	for _, wrong := range []struct {
		by          time.Duration
		log, doctor string
	}{
		{5 * time.Minute, "ahead of the validators' clocks", "this clock is ahead"},
		{-3 * time.Hour, "behind the validators' clocks", "behind commit time"},
		{10 * aYear, "years ahead of the validators' clocks", "this clock is ahead"},
		{-50 * aYear, "years behind the validators' clocks", "behind commit time"},
	} {
		check(t, n.Stop())
		m.setClock(wrong.by)
		m.prints(wrong.doctor, "doctor", "--home", n.Home.Dir)
		check(t, n.Start())
		n.run.waitForOutput(t, wrong.log)
		waittest.Until(t, "all peers", func() bool { return n.status().Peers >= 3 })
		m.prints(wrong.doctor, "doctor", "--home", n.Home.Dir)
		m.prints("timestamp_ms", "watch", "--json", c.Nodes[0].Address(), "--network", n.Home.Genesis.ID().String())
		purse := filepath.Join(t.TempDir(), "wallet")
		(&stranger{}).run(t, t.TempDir(), m.command, "wallet", "new", "--wallet", purse)
		(&stranger{}).run(t, t.TempDir(), m.command, "wallet", "faucet", "--wallet", purse, "--amount", "1", "--api", n.API())
	}
	c.Nodes[2].run.waitForOutput(t, "a validator's clock is behind")

	// A node of the first release with a wrong clock reaches those of this one.
	check(t, n.Stop())
	for _, off := range []time.Duration{aYear, -aYear} {
		newMachine(t, oldBuild, off).prints("timestamp_ms", "watch", "--json", c.Nodes[2].Address(), "--network", n.Home.Genesis.ID().String())
	}
}

func clocksOverQUIC(t *testing.T, build string) {
	c := briskNodes(t, 0)
	c.startEach(t, build, build, build, build)
	n := c.Nodes[0]
	address := strings.Replace(n.Home.Config.P2P.Listen[0], "/tcp/", "/udp/", 1) + "/quic-v1"
	check(t, n.Stop())
	t.Setenv("MYSTICETI_P2P_LISTEN", n.Home.Config.P2P.Listen[0]+","+address)
	check(t, n.Start())
	check(t, c.WaitReady(bounded(t)))
	for _, off := range []time.Duration{10 * aYear, -10 * aYear} {
		newMachine(t, build, off).prints("timestamp_ms", "watch", "--json", address+"/p2p/"+n.Home.ID().String(), "--network", n.Home.Genesis.ID().String())
	}
}
