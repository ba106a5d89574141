//go:build e2e

package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// nodeBinary is what the honest validators run. Another release in its place
// shows whether these tests can fail.
func nodeBinary() string { return cmp.Or(os.Getenv("MYSTICETI_NODE_BINARY"), program) }

// The bench itself fails unless the honest validators agree on their commits.
func TestE2EFaultyMembers(t *testing.T) {
	completions := strings.Fields(succeed(t, "", "__complete", "bench", "--behaviour", ""))
	behaviours := completions[:len(completions)-1] // the last is for the shell
	if !slices.Contains(behaviours, "flood") {
		t.Fatalf("the behaviours are %q", behaviours)
	}
	for _, behaviour := range behaviours {
		t.Run(behaviour, func(t *testing.T) {
			t.Parallel()
			m := succeedJSON[struct {
				measurement
				Lost, Misdeeds int
				Honest         []struct{}
			}](t, "", "bench", "--faulty", "1", "--behaviour", behaviour, "--node-binary", nodeBinary(), "--chain-bytes", "100000",
				"--rate", "200", "--warmup", "200ms", "--turn-after", "200ms", "--duration", "2s", "--epoch-duration", "2s")
			if m.Accepted == 0 || m.Committed != m.Accepted || m.Lost+m.Failed+m.Duplicates > 0 || len(m.Honest) != 3 {
				t.Errorf("got %+v", m)
			}
			if harmless := behaviour == "honest" || behaviour == "crashed"; harmless != (m.Misdeeds == 0) {
				t.Errorf("the member did %d misdeeds", m.Misdeeds)
			}
		})
	}
}

// Each validator gets a different chain of 64 MiB, which is all the room that one
// sender has for suspended blocks. The honest block that links a chain comes from
// the same sender as the chain, and must not be pushed out by it for ever.
func TestE2ETwinChainsDoNotHalt(t *testing.T) {
	const chainRounds = 75 // a block of 1 MB in each, and a few to spare
	homes := initHomes(t, t.TempDir(), freeLayout(t, 4))
	c := startBinary(t, nodeBinary(), homes[:3])
	member := startBackground(t, homes[3].Dir, program, "bench", "member", "--home", homes[3].Dir, "--behaviour", "twin-chains")
	member.waitForOutput(t, "0\n")
	check(t, member.cmd.Process.Signal(syscall.SIGUSR1))

	// Then the network idles, so that the chains stay above the floor while they travel.
	for first, i := c.Nodes[0].status().Round, 0; c.Nodes[0].status().Round < first+chainRounds; i++ {
		_, err := c.Nodes[0].Client.SubmitAndWait(bounded(t), fmt.Append(nil, "before ", i))
		check(t, err)
	}
	waittest.Until(t, "twins", func() bool {
		return slices.ContainsFunc(c.Nodes, func(n *clusterNode) bool { return len(n.status().Equivocators) > 0 })
	})
	check(t, member.signal(syscall.SIGTERM))

	var clients []*client.Client
	var last block.Index
	for _, n := range c.Nodes {
		receipt, err := n.Client.SubmitAndWait(bounded(t), []byte("after, from "+n.Name()))
		if err != nil {
			t.Fatalf("%s commits nothing after the twin chains: %v", n.Name(), err)
		}
		clients, last = append(clients, n.Client), max(last, receipt.CommitIndex)
	}
	agreedCommits(t, clients, last)
}
