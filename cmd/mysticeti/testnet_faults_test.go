package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
)

// secondTerminal is beside a running "testnet up".
type secondTerminal struct {
	*testing.T
	dir string
}

func (s secondTerminal) do(args ...string) {
	s.Helper()
	succeed(s.T, "", append([]string{"testnet", "--dir", s.dir}, args...)...)
}

func (s secondTerminal) refused(want string, args ...string) {
	s.Helper()
	fail(s.T, want, append([]string{"testnet", "--dir", s.dir}, args...)...)
}

// nodeState is a line of "testnet status".
type nodeState struct {
	State, API string
	Status     *client.Status
	Faults     client.Faults
}

func (s secondTerminal) status() []nodeState {
	return succeedJSON[[]nodeState](s.T, "", "testnet", "status", "--dir", s.dir)
}

func (s secondTerminal) expectState(node int, want string) {
	s.Helper()
	if got := s.status()[node].State; got != want {
		s.Fatalf("node %d is %s, not %s", node, got, want)
	}
}

// expectPeers waits until each node has so many peers.
func (s secondTerminal) expectPeers(want ...int) {
	s.Helper()
	waittest.Until(s.T, "the right peers", func() bool {
		for i, n := range s.status() {
			if n.Status == nil || n.Status.Peers != want[i] {
				return false
			}
		}
		return true
	})
}

// commit returns how long a node takes to commit something.
func (s secondTerminal) commit(node int) time.Duration {
	s.Helper()
	c, err := client.New(s.status()[node].API)
	check(s.T, err)
	defer c.Close()
	start := time.Now()
	_, err = c.SubmitAndWait(bounded(s.T), []byte(start.String()))
	check(s.T, err)
	return time.Since(start)
}

func writeRoundTrip(t *testing.T, millis string) string {
	path := filepath.Join(t.TempDir(), "latency.csv")
	check(t, os.WriteFile(path, []byte("from,here\nhere,"+millis+"\n"), 0o600))
	return path
}

func TestFaultCommands(t *testing.T) {
	// The path is too long for a socket.
	cwd := filepath.Join(t.TempDir(), strings.Repeat("long", 30))
	check(t, os.Mkdir(cwd, 0o700))
	s := secondTerminal{t, filepath.Join(cwd, ".testnet")}
	s.refused("no network runs", "status")
	layout := freeLayout(t, 4)
	up := startUp(t, cwd, layout)
	s.refused("runs already", "up")
	s.refused("there is no node", "kill", "4")
	s.refused("give one argument", "stop")
	s.refused("both sides", "partition", "0,1,2,3")
	s.refused("either", "delay")
	s.refused("dead link", "delay", "--latency", writeRoundTrip(t, "5000"))
	s.refused("no --validators", "chaos", "--validators", "4")
	s.refused("above zero", "chaos", "--duration", "0s")

	// Nodes that restart on both sides stay apart, and one that sleeps through the heal learns of it.
	s.do("partition", "0,node1")
	s.do("restart", "1")
	s.do("restart", "2")
	s.expectPeers(1, 1, 1, 1)
	fail(t, "may still commit", "submit", "--api", s.status()[0].API, "--timeout", "1s", "without a quorum")
	s.do("pause", "0")
	s.expectState(0, "paused")
	s.do("kill", "3")
	s.expectState(3, "stopped")
	s.refused("start it first", "resume", "3")
	s.do("heal")
	s.do("resume", "0")
	s.do("start", "3")
	s.expectPeers(3, 3, 3, 3)
	s.commit(0)

	// A commit takes three messages in a row.
	s.do("delay", "--latency", writeRoundTrip(t, "400"))
	if took := s.commit(0); took < 600*time.Millisecond {
		t.Errorf("a commit took only %s", took)
	}
	s.do("delay", "--off")
	if f := s.status()[0].Faults; len(f.Delays) > 0 {
		t.Errorf("%v is left", f)
	}

	s.do("add")
	s.commit(4)
	s.do("wipe", "3")
	if _, err := os.Stat(filepath.Join(s.dir, "node3", "data")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the data is there after a wipe: %v", err)
	}
	s.do("start", "3")
	s.commit(3)

	// Up outlives all its nodes, and the next one has the follower and no partition.
	s.do("partition", "0,1")
	s.do("pause", "0")
	for _, node := range []string{"0", "1", "2", "3", "4"} {
		s.do("stop", node)
	}
	up.waitForOutput(t, "0 of 5 ready")
	s.expectState(0, "stopped")
	check(t, up.signal(os.Interrupt))
	startUp(t, cwd, layout)
	s.commit(4)
}

func TestLatencyFromTheStart(t *testing.T) {
	m := succeedJSON[measurement](t, "", "bench", "--latency", writeRoundTrip(t, "200"), "--rate", "100", "--duration", "1s", "--warmup", "0s")
	if m.P50 < 300 {
		t.Errorf("three messages of 100 ms took %.0f ms", m.P50)
	}
	s := secondTerminal{t, t.TempDir()}
	initHomes(t, s.dir, freeLayout(t, 2))
	startBackground(t, s.dir, program, "testnet", "up", "--dir", s.dir, "--latency", writeRoundTrip(t, "200")).waitForOutput(t, "Ready.")
	if d := s.status()[0].Faults.Delays; len(d) != 1 || d[0].Micros != 100_000 {
		t.Errorf("node0 has the delays %v", d)
	}
}

func TestFaultHookIsOptionalAndOutlastsAKill(t *testing.T) {
	c := startLayout(t, freeLayout(t, 1))
	n := c.Nodes[0]
	restart := func() {
		n.Kill()
		check(t, n.Start())
		check(t, c.WaitReady(bounded(t)))
	}
	delay := func(micros int64) error {
		return n.Client.SetFaults(bounded(t), client.Faults{Delays: []client.Delay{{Peer: n.Home.ID(), Micros: micros}}})
	}
	check(t, delay(5))
	if err := delay(-1); err == nil || !strings.Contains(err.Error(), "HTTP 400") {
		t.Errorf("a negative delay got %v", err)
	}
	restart()
	if f, err := n.Client.Faults(bounded(t)); err != nil || len(f.Delays) != 1 || f.Delays[0].Micros != 5 {
		t.Errorf("after a kill: %v, %v", f, err)
	}
	n.Home.Config.Debug.Faults = false
	check(t, n.Home.SaveConfig())
	restart()
	if err := delay(5); err == nil || !strings.Contains(err.Error(), "HTTP 404") {
		t.Errorf("a node without the hook answers %v", err)
	}
}

// pauseUnderLoad keeps a validator frozen while the others commit, for at least a time.
func pauseUnderLoad(t *testing.T, least time.Duration) {
	c := startCluster(t)
	l := startLoad(t, c.Nodes[:3])
	l.waitForMore(t, 100)
	check(t, c.Nodes[3].Pause())
	for paused := time.Now(); time.Since(paused) < least; {
		l.waitForMore(t, 50)
	}
	check(t, c.Nodes[3].Resume())
	l.waitForMore(t, 100)
	l.stop()
	checkHistory(t, c.Nodes, l.receipts)
}

func TestPausedValidatorFillsItsGap(t *testing.T) { pauseUnderLoad(t, time.Second) }
