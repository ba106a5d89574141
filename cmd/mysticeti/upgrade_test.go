//go:build e2e

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/mysticeti-go/mysticeti/cmd/internal/releases"
	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/fpc/ledger"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// firstReleaseEnv names an executable of the first release, which spares the build.
const firstReleaseEnv = "MYSTICETI_FIRST_RELEASE"

// released returns the executable of a released commit.
func released(t *testing.T, commit string) string {
	if binary := os.Getenv(firstReleaseEnv); binary != "" && commit == releases.Commits[0] {
		return binary
	}
	dir := t.TempDir()
	check(t, os.CopyFS(dir, releases.Source(t, "../..", commit)))
	// As in "make build", so that Go's build cache serves.
	builder := &stranger{env: []string{"CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false", "GOWORK=off"}}
	builder.run(t, dir, "go", "build", "-o", "released", "./cmd/mysticeti")
	return filepath.Join(dir, "released")
}

// payments passes one coin back and forth between two keys, through whichever node answers.
type payments struct {
	stop func()

	mu    sync.Mutex
	final []block.Digest
}

func startPayments(t *testing.T, nodes []*clusterNode) *payments {
	var through client.Failover
	for _, n := range nodes {
		api, err := client.New(n.API())
		check(t, err)
		t.Cleanup(api.Close)
		through.Clients = append(through.Clients, api)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var payer sync.WaitGroup
	p := &payments{stop: func() { cancel(); payer.Wait() }}
	t.Cleanup(p.stop)
	payer.Go(func() {
		keys := [2]ledger.Key{ledger.NewKey(home.NewSeed()), ledger.NewKey(home.NewSeed())}
		tx := ledger.Tx{Network: nodes[0].Home.Genesis.ID(), LastEpoch: 64, Op: ledger.Draw{Amount: 1}}
		for owner := 0; ; {
			status, err := through.SubmitSigned(ctx, tx.Sign(keys[owner]).Bytes, client.Final)
			if ctx.Err() != nil {
				return
			} else if err != nil || !status.Final || status.Failure != "" {
				t.Errorf("a payment gave %+v, %v", status, err)
				return
			}
			p.mu.Lock()
			p.final = append(p.final, status.Digest)
			p.mu.Unlock()
			coin := status.Outputs[slices.IndexFunc(status.Outputs, func(o block.Object) bool { return !o.Shared })]
			if coin.Owner != keys[owner].Address() {
				owner = 1 - owner
			}
			tx.Coins, tx.Op = []block.Input{coin.Input}, ledger.Transfer{To: keys[1-owner].Address()}
			through.Clients = slices.Concat(through.Clients[1:], through.Clients[:1]) // the next node's turn
		}
	})
	return p
}

func (p *payments) waitForMore(t *testing.T, n int) {
	t.Helper()
	count := func() int {
		p.mu.Lock()
		defer p.mu.Unlock()
		return len(p.final)
	}
	goal := count() + n
	waittest.Until(t, "more payments final", func() bool { return t.Failed() || count() >= goal })
}

func (n *clusterNode) status() client.Status {
	n.t.Helper()
	s, err := n.Client.Status(bounded(n.t))
	check(n.t, err)
	return s
}

func TestE2ERollingUpgrade(t *testing.T) {
	for _, commit := range releases.Commits {
		t.Run(commit[:7], func(t *testing.T) { upgradeFrom(t, released(t, commit)) })
	}
}

// While a node is down the other three are a bare quorum, so each mix of releases
// must close an epoch by itself. The first new node catches up from old ones
// alone, and the last old node from new ones alone.
func upgradeFrom(t *testing.T, old string) {
	dir := t.TempDir()
	(&stranger{}).run(t, dir, old, "testnet", "init", "--dir", dir, "--epoch-duration", "2s", "--base-port", strconv.Itoa(freeLayout(t, 4).BasePort))
	c := startBinary(t, old, loadHomes(t, dir, 4))
	data, coins := startStubbornLoad(t, c.Nodes), startPayments(t, c.Nodes)
	goOn := func() {
		data.waitForMore(t, 50)
		coins.waitForMore(t, 8)
	}
	var accepted []block.Digest // as their node stopped, so its successor may have to propose them
	for step, next := range []struct {
		node   int
		binary string
	}{{0, program}, {1, program}, {2, program}, {3, old}, {3, program}} {
		n, witness := c.Nodes[next.node], c.Nodes[(next.node+1)%4]
		goOn()
		var batch [][]byte
		for i := range 30 {
			batch = append(batch, fmt.Appendf(nil, "%*d of step %d", 32<<10, i, step))
			accepted = append(accepted, client.Digest(batch[i]))
		}
		check(t, n.Client.SubmitBatch(bounded(t), batch))
		check(t, n.Stop())

		left := witness.status().Epoch
		waittest.Until(t, "a new epoch without "+n.Name(), func() bool { return witness.status().Epoch > left })
		goOn()
		tip := witness.status().CommitIndex
		n.Binary = next.binary
		check(t, n.Start())
		check(t, c.WaitReady(bounded(t)))
		waittest.Until(t, n.Name()+" catching up", func() bool { return n.status().CommitIndex >= tip })
	}
	goOn()
	data.stop()
	coins.stop()
	checkHistory(t, c.Nodes, data.receipts)
	checkDeliveredOnce(t, c.Nodes[0], slices.Concat(accepted, coins.final))
	t.Logf("%d receipts and %d payments in %d epochs", len(data.receipts), len(coins.final), c.Nodes[0].status().Epoch+1)
}

// checkDeliveredOnce waits until a node's commits hold each of some data, or a result for each signed transaction.
func checkDeliveredOnce(t *testing.T, n *clusterNode, digests []block.Digest) {
	t.Helper()
	times, tip := map[block.Digest]int{}, n.status().CommitIndex
	missing := func(d block.Digest) bool { return times[d] == 0 }
	for commit, err := range n.Client.Stream(bounded(t), 1) {
		if err != nil {
			t.Fatalf("%d transactions were never delivered: %v", len(slices.DeleteFunc(digests, func(d block.Digest) bool { return !missing(d) })), err)
		}
		for _, tx := range commit.Transactions {
			times[tx.Digest]++
		}
		for _, result := range commit.Results {
			times[result.Tx]++
		}
		if commit.Index >= tip && !slices.ContainsFunc(digests, missing) {
			break
		}
	}
	for _, d := range digests {
		if times[d] != 1 {
			t.Errorf("%s was delivered %d times", d, times[d])
		}
	}
}
