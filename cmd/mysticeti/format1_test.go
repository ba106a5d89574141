package main

import (
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
	"github.com/mysticeti-go/mysticeti/node/inspect"
	"github.com/mysticeti-go/mysticeti/node/wallet"
)

// format1 holds files that every version must open. docs/formats.md describes them.
const format1 = "testdata/format1"

var remakeFormat1 = flag.Bool("remake-format1", false, "replace "+format1+" by what this version writes; never after a release")

// format1Facts is what the version that wrote the files said of them.
type format1Facts struct {
	Network block.Digest  `json:"network"`
	PeerID  string        `json:"peer_id"`
	Payer   block.Address `json:"payer"`
	Payee   block.Address `json:"payee"`
	// Data is the commit of each of format1Data.
	Data []block.Index `json:"data"`
	// Last is a commit of the last epoch.
	Last       block.Index  `json:"last_index"`
	LastDigest block.Digest `json:"last_digest"`
}

// format1Data goes into a table, a segment and the log.
var format1Data = []string{"in a table", strings.Repeat("in a segment ", 1500), "in the log"}

// startAnywhere runs a home on free ports, whatever its config says. It prunes nothing, whatever the date.
func startAnywhere(t *testing.T, dir string) *clusterNode {
	t.Helper()
	port := freeLayout(t, 1).BasePort
	api := fmt.Sprint("127.0.0.1:", port+1)
	h, err := home.Load(dir)
	check(t, err)
	h.Config.API.Listen = api
	n := &clusterNode{Home: h, t: t}
	n.Client, err = client.New(api)
	check(t, err)
	n.run = startBackground(t, dir, program, "run", "--home", dir, "--archive", "--api", api, "--listen", fmt.Sprint("/ip4/127.0.0.1/tcp/", port))
	check(t, (&cluster{Nodes: []*clusterNode{n}}).WaitReady(bounded(t)))
	return n
}

func copyFormat1(t *testing.T) (dir string) {
	dir = t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(format1)))
	for _, secret := range []string{"node0/node.key", "payer.wallet"} { // Git keeps no modes
		check(t, os.Chmod(filepath.Join(dir, secret), 0o600))
	}
	return dir
}

// hashTree returns the digest of each file under a directory.
func hashTree(t *testing.T, dir string) map[string][sha256.Size]byte {
	digests := map[string][sha256.Size]byte{}
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		digests[path] = sha256.Sum256(content)
		return err
	}))
	return digests
}

func makeFormat1(t *testing.T) {
	dir := t.TempDir()
	l := freeLayout(t, 1)
	l.Epoch = time.Second
	h := initHomes(t, dir, l)[0]
	facts := format1Facts{Network: h.Genesis.ID(), PeerID: h.ID().String()}
	payer := filepath.Join(dir, "payer.wallet")
	facts.Payer = succeedJSON[wallet.Balance](t, "", "wallet", "new", "--wallet", payer).Address
	facts.Payee = succeedJSON[wallet.Balance](t, "", "wallet", "new", "--wallet", filepath.Join(t.TempDir(), "payee")).Address
	n := startAnywhere(t, h.Dir)
	submit := func(data string) {
		facts.Data = append(facts.Data, succeedJSON[client.Receipt](t, data, "submit", "--api", n.API(), "-").CommitIndex)
	}
	submit(format1Data[0])
	submit(format1Data[1])
	succeed(t, "", "wallet", "faucet", "--amount", "1000", "--wallet", payer, "--api", n.API())
	waittest.Until(t, "epoch 2", func() bool {
		status, err := n.Client.Status(bounded(t))
		return err == nil && status.Epoch >= 2
	})
	check(t, n.Stop())

	n = startAnywhere(t, h.Dir) // a start moves the log into a table
	w, err := wallet.Open(bounded(t), payer, wallet.Config{Nodes: []wallet.Node{n.Client}})
	check(t, err)
	_, err = w.Send(bounded(t), facts.Payee, 300)
	check(t, err)
	w.Close() // with no Acknowledge, so that the journal keeps the payment
	submit(format1Data[2])
	facts.Last = facts.Data[2]
	facts.LastDigest = agreedCommits(t, []*client.Client{n.Client}, facts.Last)[facts.Last-1].Digest
	check(t, n.Stop())

	text, err := json.MarshalIndent(facts, "", "  ")
	check(t, err)
	check(t, os.WriteFile(filepath.Join(dir, "facts.json"), append(text, '\n'), 0o600))
	check(t, os.RemoveAll(format1))
	check(t, os.CopyFS(format1, os.DirFS(dir)))
}

func TestFormat1StillOpens(t *testing.T) {
	if *remakeFormat1 {
		makeFormat1(t)
	}
	dir := copyFormat1(t)
	nodeDir, payer := filepath.Join(dir, "node0"), filepath.Join(dir, "payer.wallet")
	var facts format1Facts
	text, err := os.ReadFile(filepath.Join(dir, "facts.json"))
	check(t, err)
	check(t, json.Unmarshal(text, &facts))
	for _, pattern := range []string{"payer.wallet.*.journal", "node0/data/pebble/*.sst", "node0/data/pebble/*.log", "node0/data/segments/*.seg"} {
		if files, _ := filepath.Glob(filepath.Join(dir, pattern)); len(files) == 0 {
			t.Fatalf("%s has no %s", format1, pattern)
		}
	}
	report := succeedJSON[inspect.Report](t, "", "inspect", "--home", nodeDir)
	if report.Network != facts.Network || report.CommitIndex < facts.Last || len(report.Epochs) < 3 || report.Objects == 0 {
		t.Errorf("inspect found %+v", report)
	}

	n := startAnywhere(t, nodeDir)
	status, err := n.Client.Status(bounded(t))
	if check(t, err); status.Network != facts.Network || status.PeerID.String() != facts.PeerID || status.Role != "validator" {
		t.Errorf("got %+v, want %+v", status, facts)
	}
	commits := agreedCommits(t, []*client.Client{n.Client}, facts.Last)
	if got := commits[facts.Last-1].Digest; got != facts.LastDigest {
		t.Errorf("commit %d is %s, and was %s", facts.Last, got, facts.LastDigest)
	}
	for i, at := range facts.Data {
		if txs := commits[at-1].Transactions; len(txs) != 1 || string(txs[0].Data) != format1Data[i] {
			t.Errorf("commit %d does not hold %.20q", at, format1Data[i])
		}
	}
	checkBalance := func(want uint64) {
		t.Helper()
		got := succeedJSON[wallet.Balance](t, "", "wallet", "balance", "--wallet", payer, "--api", n.API())
		if got != (wallet.Balance{Address: facts.Payer, Balance: want, Coins: 1}) {
			t.Errorf("got %+v, want %d", got, want)
		}
	}
	if r := succeedJSON[wallet.Receipt](t, "", "wallet", "finish", "--wallet", payer, "--api", n.API()); !r.Resumed {
		t.Errorf("the journal's payment was not taken up: %+v", r)
	}
	checkBalance(700)

	succeed(t, "", "wallet", "send", "--to", facts.Payee.String(), "--amount", "200", "--wallet", payer, "--api", n.API())
	checkBalance(500)
	if coins, err := n.Client.Objects(bounded(t), facts.Payee); err != nil || len(coins) != 2 {
		t.Errorf("the payee has %d coins: %v", len(coins), err)
	}
	checkHistory(t, []*clusterNode{n}, nil)
	check(t, n.Stop())
	if after := succeedJSON[inspect.Report](t, "", "inspect", "--home", nodeDir); after.CommitIndex <= report.CommitIndex {
		t.Errorf("the node went from commit %d to %d", report.CommitIndex, after.CommitIndex)
	}
}
