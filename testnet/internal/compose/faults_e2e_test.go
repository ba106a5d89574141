//go:build e2e

package compose

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/p2p/light"
)

func (s *stack) disconnect(t *testing.T, node int) {
	t.Helper()
	mustDocker(t, "network", "disconnect", s.Project, s.container(s.Nodes[node]))
}

func (s *stack) connect(t *testing.T, node int) {
	t.Helper()
	mustDocker(t, "network", "connect", "--alias", s.Nodes[node].Name, s.Project, s.container(s.Nodes[node]))
}

func (s *stack) awaitLog(t *testing.T, node int, text string) {
	t.Helper()
	eventually(t, text, func(ctx context.Context) error {
		log, err := exec.CommandContext(ctx, "docker", "logs", s.container(s.Nodes[node])).CombinedOutput()
		if err == nil && !strings.Contains(string(log), text) {
			return errors.New(string(log))
		}
		return err
	})
}

func (s *stack) testPartition(t *testing.T) {
	api := s.Nodes[0].API()
	s.disconnect(t, 3)
	submit(t, api) // Three of four go on.
	s.disconnect(t, 2)
	// What is left is node1 and the follower, once the dead links have timed out.
	stalled := awaitStatus(t, api, "commits stop", func(s client.Status) bool { return !s.Ready && s.Peers <= 2 })
	s.connect(t, 2)
	healed := time.Now()
	s.connect(t, 3)
	awaitCommit(t, api, stalled.CommitIndex+1)
	t.Logf("from healing to the next commit: %s", time.Since(healed))
	s.agree(t, submit(t, s.Nodes[3].API()))
}

// Two stopped nodes start in the other order, and so take each other's address.
func (s *stack) testNewAddress(t *testing.T) {
	ctx := bounded(t)
	before := map[int]string{1: s.ip(t, 1), 2: s.ip(t, 2)}
	order := []int{1, 2}
	if netip.MustParseAddr(before[1]).Less(netip.MustParseAddr(before[2])) {
		order = []int{2, 1}
	}
	for _, node := range order {
		check(t, s.control.Kill(ctx, node))
	}
	for _, node := range order {
		check(t, s.control.Start(ctx, node))
		if s.ip(t, node) == before[node] {
			t.Fatalf("node%d kept the address %s", node, before[node])
		}
	}
	s.agree(t, submit(t, s.Nodes[1].API()))
	// Validators do not dial the follower, so it has found both by itself.
	awaitStatus(t, s.Nodes[4].API(), "all validators", func(s client.Status) bool { return s.Peers == 4 })
}

// Through published ports, all clients come from the address of the network's gateway.
func (s *stack) testCrowd(t *testing.T) {
	const crowd = 20
	ctx := bounded(t)
	config := light.Config{Peers: []string{s.Nodes[0].Address()}, Network: s.Genesis.ID(), From: 1, Logger: slog.New(slog.DiscardHandler)}
	var clients []*light.Client
	for range crowd {
		c, err := light.Dial(ctx, config)
		check(t, err)
		defer c.Close()
		clients = append(clients, c)
	}
	// Without node2, nothing commits unless node1 gets past the crowd at node0.
	check(t, s.control.Stop(ctx, 2))
	check(t, s.control.Stop(ctx, 1))
	check(t, s.control.Start(ctx, 1))
	index := submit(t, s.Nodes[1].API())
	check(t, s.control.Start(ctx, 2))
	want := s.agree(t, index)
	for i, c := range clients {
		if got := watched(ctx, t, c, index); got != want {
			t.Errorf("client %d saw %s as commit %d, want %s", i, got, index, want)
		}
	}
}

func watched(ctx context.Context, t *testing.T, c *light.Client, index block.Index) block.Digest {
	t.Helper()
	for record, err := range c.Commits(ctx) {
		if check(t, err); record.Index == index {
			return record.Digest
		}
	}
	return block.Digest{}
}
