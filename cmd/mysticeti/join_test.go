package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/governance"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// jsonLines returns the whole lines of JSON that a command has printed so far.
func jsonLines[T any](t *testing.T, b *background) (values []T) {
	t.Helper()
	output, err := os.ReadFile(b.log)
	check(t, err)
	for line := range bytes.Lines(output) {
		if line[0] == '{' && bytes.HasSuffix(line, []byte("\n")) {
			values = append(values, *new(T))
			check(t, json.Unmarshal(line, &values[len(values)-1]))
		}
	}
	return values
}

// startJoin returns once the node has said where it is.
func startJoin(t *testing.T, dir string, args ...string) (*background, joined, *client.Client) {
	t.Helper()
	b := startBackground(t, t.TempDir(), program, append([]string{"join", "--json", "--home", dir}, args...)...)
	t.Cleanup(func() {
		if log, err := os.ReadFile(b.log); err == nil && t.Failed() {
			t.Logf("join:\n%s", log[max(0, len(log)-4000):])
		}
	})
	b.waitForOutput(t, "\"}\n")
	self := jsonLines[joined](t, b)[0]
	c, err := client.New(self.API)
	check(t, err)
	return b, self, c
}

func listenOf(l testLayout, node int) string {
	return fmt.Sprintf("/ip4/127.0.0.1/tcp/%d", l.BasePort+2*node)
}

// waitForProposal lets a node catch up with the one that took a proposal.
func waitForProposal(t *testing.T, n *clusterNode) {
	t.Helper()
	waittest.Until(t, "the proposal at "+n.Name(), func() bool {
		g, err := governance.Read(bounded(t), []*client.Client{n.Client})
		return err == nil && len(g.Proposals) == 1
	})
}

func TestAStrangerJoinsIsAdmittedAndProposes(t *testing.T) {
	layout := freeLayout(t, 4)
	layout.Epoch = 2 * time.Second
	c := startLayout(t, layout)
	founder, dir, ports := c.Nodes[0], filepath.Join(t.TempDir(), "stranger"), freeLayout(t, 1)
	watch := startBackground(t, t.TempDir(), program, "watch", c.Nodes[1].Address(), "--network", founder.Home.Genesis.ID().String(), "--from", "1", "--json")

	join, self, stranger := startJoin(t, dir, founder.Address(), "--listen", listenOf(ports, 0), "--api", apiOf(ports, 0))
	join.waitForOutput(t, "Pinned network "+founder.Home.Genesis.ID().String())
	join.waitForOutput(t, "running as a follower")
	forwarded := succeedJSON[client.Receipt](t, "", "submit", "--api", self.API, "from a follower")

	succeed(t, "", "validator", "apply", "--home", dir)
	var admission governance.Change
	for _, n := range c.Nodes[:3] {
		waitForProposal(t, n)
		admission = succeedJSON[governance.Change](t, "", "validator", "approve", self.ID.String(), "--home", n.Home.Dir)
	}
	if !admission.Decided {
		t.Fatalf("three votes gave %+v", admission)
	}
	join.waitForOutput(t, "running as a validator")

	// Four of five are a quorum, so from here no round ends without the stranger's block.
	waittest.Until(t, "a committee of five", func() bool {
		committee, err := founder.Client.Committee(bounded(t))
		return err == nil && len(committee.Members) == 5
	})
	c.Nodes[3].Kill()
	proposed := succeedJSON[client.Receipt](t, "", "submit", "--api", self.API, "from a validator")
	commits := agreedCommits(t, []*client.Client{founder.Client, c.Nodes[2].Client}, proposed.CommitIndex)
	for _, r := range []client.Receipt{forwarded, proposed} {
		if txs := commits[r.CommitIndex-1].Transactions; len(txs) != 1 || txs[0].Digest != r.Digest {
			t.Errorf("commit %d holds %v, want %s", r.CommitIndex, txs, r.Digest)
		}
	}
	if s, err := stranger.Status(bounded(t)); err != nil || s.Role != "validator" || len(s.Equivocators) > 0 {
		t.Errorf("the stranger's status is %+v, %v", s, err)
	}

	waittest.Until(t, "the light client at the tip", func() bool { return len(jsonLines[client.Commit](t, watch)) >= len(commits) })
	for i, seen := range jsonLines[client.Commit](t, watch)[:len(commits)] {
		if want := commits[i]; seen.Index != block.Index(i+1) || seen.Digest != want.Digest || seen.Epoch != want.Epoch {
			t.Fatalf("line %d of watch is %+v, want %+v", i+1, seen, want)
		}
	}
	if last := commits[len(commits)-1]; last.Epoch < admission.FromEpoch {
		t.Errorf("the story ended in epoch %d, before %+v", last.Epoch, admission)
	}
	check(t, join.signal(os.Interrupt))
}

func TestJoinFindsPortsResumesAndKeepsToItsNetwork(t *testing.T) {
	peer, foreign := startLayout(t, freeLayout(t, 1)).Nodes[0], startLayout(t, freeLayout(t, 1)).Nodes[0]
	ours, theirs := peer.Home.Genesis.ID().String(), foreign.Home.Genesis.ID().String()
	down := listenOf(freeLayout(t, 1), 0) + "/p2p/" + block.NewSigner(home.NewSeed()).ID().String()
	dir := filepath.Join(t.TempDir(), "home")
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer taken.Close()

	fail(t, "give the address", "join", "--home", dir)
	fail(t, "has no peer ID", "join", "/ip4/127.0.0.1/tcp/1", "--home", dir)
	fail(t, "127.0.0.1", "join", down, "--home", dir, "--timeout", "1s")
	fail(t, ours+", and --network is "+theirs, "join", peer.Address(), "--network", theirs, "--home", dir)
	fail(t, "choose one with --network", "join", peer.Address(), foreign.Address(), "--home", dir)
	fail(t, "give another --api", "join", peer.Address(), "--api", taken.Addr().String(), "--home", dir)
	if _, err := os.Stat(dir); err == nil {
		t.Fatal("a failed join left a home")
	}

	first, before, _ := startJoin(t, dir, down, peer.Address(), "--archive")
	first.waitForOutput(t, "Caught up")
	// The second joins through the first, which holds the ports that it would take.
	second, other, _ := startJoin(t, filepath.Join(t.TempDir(), "home"), before.Addresses[0])
	second.waitForOutput(t, "Caught up")
	if other.API == before.API || other.Network != ours || len(other.Addresses) != 1 {
		t.Errorf("the nodes are %+v and %+v", before, other)
	}
	check(t, first.signal(os.Interrupt))

	fail(t, ours+", and --network is "+theirs, "join", peer.Address(), "--network", theirs, "--home", dir)
	fail(t, theirs+", and the home "+dir+" is of network "+ours, "join", foreign.Address(), "--home", dir)

	check(t, peer.Stop())
	if squatter, err := net.Listen("tcp", strings.TrimPrefix(before.API, "http://")); err == nil {
		defer squatter.Close()
	}
	_, after, c := startJoin(t, dir, peer.Address())
	if s, err := c.Status(bounded(t)); err != nil || s.PeerID != before.ID || s.CommitIndex == 0 || after.API == before.API {
		t.Errorf("resumed as %+v with %+v, %v", after, s, err)
	}
	if h, err := home.Read(dir); err != nil || "http://"+h.Config.API.Listen != after.API {
		t.Errorf("the API is at %s, which the home does not say: %v", after.API, err)
	}
}

func TestGenesisMayBeReformattedButNotEdited(t *testing.T) {
	c := startLayout(t, freeLayout(t, 1))
	n := c.Nodes[0]
	path := filepath.Join(n.Home.Dir, home.GenesisFile)
	check(t, n.Stop())

	var fields map[string]json.RawMessage
	check(t, json.Unmarshal(n.Home.Genesis.Encode(), &fields))
	reordered, err := json.MarshalIndent(fields, "", "\t")
	check(t, err)
	check(t, os.WriteFile(path, append([]byte("\ufeff"), bytes.ReplaceAll(reordered, []byte("\n"), []byte("\r\n"))...), 0o600))
	check(t, n.Start())
	check(t, c.WaitReady(bounded(t)))
	check(t, n.Stop())

	edited := *n.Home.Genesis
	edited.Name = "edited"
	check(t, os.WriteFile(path, edited.Encode(), 0o600))
	for _, command := range []string{"run", "join"} {
		_, stderr, err := execute(t, "", command, "--home", n.Home.Dir)
		if both := regexp.MustCompile(fmt.Sprintf(`^[^\n]*%s.*%s.*\n$`, n.Home.Genesis.ID(), edited.ID())); err == nil || !both.MatchString(stderr) {
			t.Errorf("%s: %v: %s", command, err, stderr)
		}
	}
}

func TestProgressShowsABarWhileBehind(t *testing.T) {
	const want = "[######                  ] 25% commit 50 of 200, 3 peers"
	if got := progressLine(client.Status{CommitIndex: 50, TargetIndex: 200, Peers: 3}); got != want {
		t.Errorf("got %q", got)
	}
}
