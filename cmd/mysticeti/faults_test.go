package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// agreedCommits returns commits 1 to last, once every node serves the same ones.
func agreedCommits(t *testing.T, clients []*client.Client, last block.Index) []client.Commit {
	t.Helper()
	var agreed []client.Commit
	for i, c := range clients {
		var commits []client.Commit
		for commit, err := range c.Stream(bounded(t), 1) {
			check(t, err)
			if commits = append(commits, commit); commit.Index == last {
				break
			}
		}
		if i > 0 && !reflect.DeepEqual(commits, agreed) {
			t.Fatalf("nodes 0 and %d differ within %d commits", i, last)
		}
		agreed = commits
	}
	return agreed
}

// checkHistory requires that all nodes agree, that each receipt's transaction
// is where the receipt says and nowhere else, and that nobody signed a twin.
func checkHistory(t *testing.T, nodes []*clusterNode, receipts []client.Receipt) {
	t.Helper()
	var clients []*client.Client
	var last block.Index
	for _, n := range nodes {
		// That each node's own block is delivered shows that it proposes.
		receipt, err := n.Client.SubmitAndWait(bounded(t), []byte("closing from "+n.Name()))
		check(t, err)
		receipts, clients, last = append(receipts, receipt), append(clients, n.Client), max(last, receipt.CommitIndex)
	}
	delivered := map[block.Digest][]block.Index{}
	for _, commit := range agreedCommits(t, clients, last) {
		for _, tx := range commit.Transactions {
			delivered[tx.Digest] = append(delivered[tx.Digest], commit.Index)
		}
	}
	for _, r := range receipts {
		if at := delivered[r.Digest]; len(at) != 1 || at[0] != r.CommitIndex {
			t.Fatalf("%s has a receipt for commit %d, and is in %v", r.Digest, r.CommitIndex, at)
		}
	}
	for _, n := range nodes {
		if s, err := n.Client.Status(bounded(t)); err != nil || len(s.Equivocators) > 0 {
			t.Errorf("%s: equivocators %v, %v", n.Name(), s.Equivocators, err)
		}
	}
}

// load keeps distinct transactions in flight at each node, until stopped.
type load struct {
	stop func()

	mu       sync.Mutex
	receipts []client.Receipt
}

func startLoad(t *testing.T, nodes []*clusterNode) *load {
	ctx, cancel := context.WithCancel(t.Context())
	var senders sync.WaitGroup
	var serial atomic.Int64
	l := &load{stop: func() { cancel(); senders.Wait() }}
	t.Cleanup(l.stop)
	for i := range 4 * len(nodes) {
		n := nodes[i%len(nodes)]
		senders.Go(func() {
			for ctx.Err() == nil {
				receipt, err := n.Client.SubmitAndWait(ctx, fmt.Appendf(nil, "%512d", serial.Add(1)))
				if err != nil {
					return // the node was killed
				}
				l.mu.Lock()
				l.receipts = append(l.receipts, receipt)
				l.mu.Unlock()
			}
		})
	}
	return l
}

func (l *load) waitForMore(t *testing.T, n int) {
	t.Helper()
	count := func() int {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.receipts)
	}
	goal := count() + n
	waittest.Until(t, "more transactions committed", func() bool { return count() >= goal })
}

func TestOneOfFourKilledUnderLoad(t *testing.T) {
	c := startCluster(t)
	l := startLoad(t, c.Nodes)
	l.waitForMore(t, 200)
	c.Nodes[2].Kill()
	l.waitForMore(t, 200)
	check(t, c.Nodes[2].Start())
	check(t, c.WaitReady(bounded(t)))
	l.waitForMore(t, 100)
	l.stop()
	checkHistory(t, c.Nodes, l.receipts)
}

func TestTwoOfFourKilled(t *testing.T) {
	c := startCluster(t)
	c.Nodes[2].Kill()
	c.Nodes[3].Kill()
	for _, n := range c.Nodes[:2] {
		waittest.Until(t, n.Name()+" failing /readyz", func() bool {
			refusal, ok := errors.AsType[*client.Error](n.Client.Ready(bounded(t)))
			return ok && refusal.StatusCode == http.StatusServiceUnavailable
		})
	}
	fail(t, "may still commit", "submit", "--api", c.Nodes[0].API(), "--timeout", "2s", "without a quorum")

	check(t, c.Nodes[3].Start())
	check(t, c.WaitReady(bounded(t)))
	checkHistory(t, []*clusterNode{c.Nodes[0], c.Nodes[1], c.Nodes[3]}, nil)
}
