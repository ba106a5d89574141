package main

// Mistakes of operators, made with the real commands.

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// saveOnWindows writes a file as PowerShell's ">" does, with stray white space.
func saveOnWindows(t *testing.T, path, text string) string {
	t.Helper()
	var raw []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + strings.ReplaceAll(text, "\n", " \t\r\n\r\n"))) {
		raw = append(raw, byte(unit), byte(unit>>8))
	}
	check(t, os.WriteFile(path, raw, 0o600))
	return path
}

func TestRunRefusesABadSettingWithItsPlace(t *testing.T) {
	h := initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	path, id := filepath.Join(h.Dir, home.ConfigFile), h.ID().String()
	peer := func(address string) string { return fmt.Sprintf("[p2p]\nbootstrap = [\n%q]", address) }
	for content, want := range map[string]string{
		"[pool]\nmax_byts = 1":                      `:2: unknown key "pool.max_byts": the nearest valid key is "pool.max_bytes"`,
		"[stroage]\narchive = true":                 `:1: unknown key "stroage": the nearest valid key is "storage"`,
		"[pool]\nmax_bytes = 1":                     ":2: pool.max_bytes is 1, and must be from",
		peer("/ip4/127.0.0.1/tcp/1"):                `:3: p2p.bootstrap: address "/ip4/127.0.0.1/tcp/1" has no peer ID: write "/ip4/127.0.0.1/tcp/1/p2p/PEER_ID"`,
		peer("/ip4/127.0.0.1/tcp/1/p2p/" + id[:30]): `has a cut-off or mistyped peer ID: write "/ip4/127.0.0.1/tcp/1/p2p/PEER_ID"`,
		peer("/ip4/localhost/tcp/1/p2p/" + id):      `write "/dns4/localhost/tcp/1/p2p/` + id,
		peer("127.0.0.1:1"):                         `write "/ip4/127.0.0.1/tcp/1/p2p/PEER_ID"`,
	} {
		check(t, os.WriteFile(path, []byte(content), 0o600))
		if want[0] == ':' {
			want = path + want
		}
		fail(t, want, "run", "--home", h.Dir)
	}
	if _, err := os.Stat(h.DataDir()); err == nil {
		t.Error("a refused start made a data directory")
	}
	for _, command := range []string{"join", "watch"} {
		fail(t, `write "/dns4/localhost/tcp/1/p2p/PEER_ID"`, command, "localhost:1")
		fail(t, "is only a peer ID", command, id)
		fail(t, `"peers.txt" is not a file`, command, "peers.txt")
	}
	list := saveOnWindows(t, filepath.Join(t.TempDir(), "peers.txt"), "# ours\n/ip4/127.0.0.1/tcp/1\n")
	fail(t, list+":3: address", "join", list)
}

func TestPastedValuesAndWindowsFilesWork(t *testing.T) {
	h, shared := initHomes(t, t.TempDir(), freeLayout(t, 1))[0], t.TempDir()
	rich, poor := filepath.Join(shared, "rich.wallet"), filepath.Join(shared, "poor.wallet")
	succeed(t, "", "wallet", "new", "--wallet", rich)
	t.Setenv("HOME", shared)
	to := strings.TrimSpace(succeed(t, "", "wallet", "new", "--wallet=~/poor.wallet"))
	for _, path := range []string{rich, poor, filepath.Join(h.Dir, home.ConfigFile), filepath.Join(h.Dir, home.GenesisFile), filepath.Join(h.Dir, home.KeyFile)} {
		text, err := os.ReadFile(path)
		check(t, err)
		saveOnWindows(t, path, string(text))
	}
	n := startHomes(t, []*home.Home{h}).Nodes[0]
	pasted := func(hex fmt.Stringer) string { return ` "0x` + strings.ToUpper(hex.String()) + `",` }
	api, network := h.Config.API.Listen, pasted(h.Genesis.ID())

	receipt := succeedJSON[client.Receipt](t, "", "submit", "--api", `"HTTP://`+api+`/",`, "hello")
	succeed(t, "", "wallet", "faucet", "--wallet", rich, "--api", api+"/", "--amount", "9")
	succeed(t, "", "wallet", "send", "--wallet", rich, "--api", " "+api, "--amount", "4", "--to", "“0X"+strings.ToUpper(to)+"”\n")
	if b := succeedJSON[struct{ Balance uint64 }](t, "", "wallet", "balance", "--wallet", poor, "--api", api); b.Balance != 4 {
		t.Errorf("the recipient has %d", b.Balance)
	}
	succeed(t, "", "watch", `["`+n.Address()+`",`, "]", "--network", network, "--prove", fmt.Sprint(pasted(receipt.Digest), "@", receipt.CommitIndex))
	succeed(t, "", "validator", "stake", " '"+n.Address()+"'", "--stake", "1", "--home", h.Dir)

	list := saveOnWindows(t, filepath.Join(shared, "peers.txt"), "# ours\n'"+n.Address()+"', # the first\n")
	dir, ports := filepath.Join(shared, "guest"), freeLayout(t, 1)
	join, _, _ := startJoin(t, dir, list, "--network", network, "--listen", " "+listenOf(ports, 0)+",", "--api", "http://"+apiOf(ports, 0)+"/")
	join.waitForOutput(t, "Caught up")
}

func TestClashesGetOneLineAndDestroyNothing(t *testing.T) {
	layout := freeLayout(t, 1)
	n := startLayout(t, layout).Nodes[0]
	dir, spare := n.Home.Dir, freeLayout(t, 1)
	first := succeedJSON[client.Receipt](t, "", "submit", "--api", n.API(), "before")
	fail(t, "another node is running", "run", "--home", dir)
	fail(t, "another node is running", "join", "--home", dir, "--listen", listenOf(spare, 0), "--api", apiOf(spare, 0))
	check(t, n.Stop())

	before := filesOf(t, filepath.Dir(dir))
	fail(t, "never replaced", "init", "--home", dir)
	fail(t, "never replaced", "testnet", "init", "--dir", filepath.Dir(dir))
	fail(t, "never replaced", "wallet", "new", "--wallet", filepath.Join(dir, home.KeyFile))
	fail(t, "is not a node's home", "run", "--home", filepath.Join(dir, "absent"))
	fail(t, "is a file", "run", "--home", filepath.Join(dir, home.ConfigFile))
	config := filepath.Join(dir, home.ConfigFile)
	check(t, os.Rename(config, config+".away"))
	fail(t, "has a node.key but no config.toml", "join", n.Address(), "--home", dir)
	fail(t, "never replaced", "init", "--home", dir)
	check(t, os.Rename(config+".away", config))
	if !maps.Equal(before, filesOf(t, filepath.Dir(dir))) {
		t.Error("a refused command changed a file")
	}

	for port, want := range map[int]string{layout.BasePort: "cannot listen on " + listenOf(layout, 0), layout.BasePort + 1: "api.listen"} {
		taken, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		check(t, err)
		fail(t, want, "run", "--home", dir)
		check(t, taken.Close())
	}
	check(t, n.Start())
	waittest.Until(t, "the node back", func() bool { return n.Client.Ready(bounded(t)) == nil })
	if commits, err := n.Client.Commits(bounded(t), first.CommitIndex, 1); err != nil || len(commits) != 1 || len(commits[0].Transactions) != 1 {
		t.Errorf("the first transaction's commit is now %+v, %v", commits, err)
	}
}

// forward passes the connections to one port on to another, as NAT does.
func forward(t *testing.T, from, to string) {
	listener, err := net.Listen("tcp", from)
	check(t, err)
	var copying sync.WaitGroup
	t.Cleanup(func() { _ = listener.Close(); copying.Wait() })
	copying.Go(func() {
		for {
			outer, err := listener.Accept()
			if err != nil {
				return
			}
			inner, err := net.Dial("tcp", to)
			if err != nil {
				_ = outer.Close()
				continue
			}
			for _, ends := range [][2]net.Conn{{inner, outer}, {outer, inner}} {
				copying.Go(func() { _, _ = io.Copy(ends[0], ends[1]); _ = ends[0].Close() })
			}
		}
	})
}

func TestWhatANodeBehindNATPrintsCanBePasted(t *testing.T) {
	layout := freeLayout(t, 3)
	inner := layout
	inner.Validators = 1
	h, outside := initHomes(t, t.TempDir(), inner)[0], listenOf(layout, 1)
	forward(t, fmt.Sprint("127.0.0.1:", layout.BasePort+2), fmt.Sprint("127.0.0.1:", layout.BasePort))
	h.Config.P2P.Announce = []string{outside}
	check(t, h.SaveConfig())
	n := startHomes(t, []*home.Home{h}).Nodes[0]

	printed, want := succeed(t, "", "identity", "--home", h.Dir), outside+"/p2p/"+h.ID().String()
	if s := succeedJSON[client.Status](t, "", "status", "--api", n.API()); printed != want+"\n" || len(s.Addresses) != 1 || s.Addresses[0] != want {
		t.Fatalf("identity prints %q and status %q, want %s", printed, s.Addresses, want)
	}
	examine(t, h.Dir).want(t, "ok announce", outside)
	join, _, _ := startJoin(t, filepath.Join(t.TempDir(), "home"), printed, "--listen", listenOf(layout, 2), "--api", apiOf(layout, 2))
	join.waitForOutput(t, "Caught up")
}

func TestAPeerOfAnotherNetworkIsShownWithBothIDs(t *testing.T) {
	foreign, h := startLayout(t, freeLayout(t, 1)).Nodes[0], initHomes(t, t.TempDir(), freeLayout(t, 1))[0]
	run := startBackground(t, h.Dir, program, "run", "--home", h.Dir, "--set", "p2p.bootstrap="+foreign.Address())
	run.waitForOutput(t, foreign.Home.Genesis.ID().String())
	log, err := os.ReadFile(run.log)
	check(t, err)
	for line := range bytes.Lines(log) {
		if text := string(line); strings.Contains(text, foreign.Home.Genesis.ID().String()) &&
			(!strings.Contains(text, "level=ERROR") || !strings.Contains(text, h.Genesis.ID().String())) {
			t.Errorf("got %s", text)
		}
	}
}
