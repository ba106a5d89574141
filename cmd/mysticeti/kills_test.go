//go:build e2e

package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/inspect"
)

// startStubbornLoad is startLoad with senders that outlast a node's death. One
// transaction in eight takes its block into a segment.
func startStubbornLoad(t *testing.T, nodes []*clusterNode) *load {
	ctx, cancel := context.WithCancel(t.Context())
	var senders sync.WaitGroup
	var serial atomic.Int64
	l := &load{stop: func() { cancel(); senders.Wait() }}
	t.Cleanup(l.stop)
	for i := range 2 * len(nodes) {
		api, err := client.New(nodes[i%len(nodes)].API())
		check(t, err)
		senders.Go(func() {
			defer api.Close()
			for ctx.Err() == nil {
				n, size := serial.Add(1), 512
				if n%8 == 0 {
					size = 20 << 10
				}
				receipt, err := api.SubmitAndWait(ctx, fmt.Appendf(nil, "%*d", size, n))
				if err != nil {
					time.Sleep(10 * time.Millisecond) // the node is down
					continue
				}
				l.mu.Lock()
				l.receipts = append(l.receipts, receipt)
				l.mu.Unlock()
			}
		})
	}
	return l
}

// One to four nodes die at a time, some again while they recover, and epochs change meanwhile.
func TestE2EFiftyKills(t *testing.T) {
	layout := freeLayout(t, 4)
	layout.Epoch = 2 * time.Second
	c := startLayout(t, layout)
	l := startStubbornLoad(t, c.Nodes)
	var logs []string
	kill := func(n *clusterNode) {
		select {
		case <-n.run.done:
			t.Fatalf("%s ended by itself: %v", n.Name(), n.run.err)
		default:
		}
		logs = append(logs, n.run.log)
		n.Kill()
	}
	for turn := 0; len(logs) < 50; turn++ {
		l.waitForMore(t, 20+rand.N(40))
		victims := rand.Perm(4)[:1+turn%4]
		for _, i := range victims {
			kill(c.Nodes[i])
		}
		if first := c.Nodes[victims[0]]; turn%3 == 0 {
			check(t, first.Start())
			time.Sleep(rand.N(100 * time.Millisecond)) // any moment of the start will do
			kill(first)
		}
		for _, i := range victims {
			check(t, c.Nodes[i].Start())
		}
		check(t, c.WaitReady(bounded(t)))
	}
	l.waitForMore(t, 20)
	l.stop()
	checkHistory(t, c.Nodes, l.receipts)
	t.Logf("%d kills, %d receipts", len(logs), len(l.receipts))

	for _, n := range c.Nodes {
		logs = append(logs, n.run.log)
		check(t, n.Stop())
	}
	for _, path := range logs {
		if log, err := os.ReadFile(path); err != nil || bytes.Contains(log, []byte("level=ERROR")) { // such as that a peer holds a block which the disk lacks
			t.Errorf("%v\n%s", err, log)
		}
	}
	for _, n := range c.Nodes {
		if report := succeedJSON[inspect.Report](t, "", "inspect", "--home", n.Home.Dir); len(report.Epochs) < 2 {
			t.Errorf("%s saw no epoch change", n.Name())
		}
	}
}
