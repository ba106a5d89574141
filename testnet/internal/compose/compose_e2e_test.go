//go:build e2e

package compose

import (
	"bufio"
	"debug/elf"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/halt"
	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

const repository = "../../.."

// The steps share one network, since making it takes longer than most of them.
func TestE2ECompose(t *testing.T) {
	run(t, repository, "make", "build")
	installed := filepath.Join(t.TempDir(), "mysticeti")
	check(t, os.WriteFile(installed, read(t, filepath.Join(repository, "bin", "mysticeti")), 0o700))
	s := newStack(t, installed, 4, 1)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"up", s.testUp},
		{"the host attaches by the printed address", s.testAttach},
		{"a partition heals", s.testPartition},
		{"a container returns on a new IP address", s.testNewAddress},
		{"a crowd from one address keeps no validator out", s.testCrowd},
		{"down keeps data, and names may resolve late", s.testDownAndUp},
		{"the controller", s.testController},
	} {
		if !t.Run(step.name, step.run) {
			return
		}
	}
}

func (s *stack) testUp(t *testing.T) {
	start := time.Now()
	s.mustCompose(t, "up", "--detach")
	awaitCommit(t, s.Nodes[0].API(), 1)
	t.Logf("from up, which built the image, to the first commit: %s", time.Since(start))
	s.agree(t, submit(t, s.Nodes[4].API()))
	for i, n := range s.Nodes {
		s.awaitHealth(t, i)
		want := fmt.Sprintf("65532:65532 true %s 127.0.0.1 127.0.0.1", s.volume(n))
		const facts = `{{.Config.User}} {{.HostConfig.ReadonlyRootfs}} {{range .Mounts}}{{if and .RW (ne .Destination "/node")}}{{.Name}}{{end}}{{end}}` +
			`{{range .NetworkSettings.Ports}}{{range .}} {{.HostIp}}{{end}}{{end}}`
		if got := s.inspect(t, i, facts); got != want {
			t.Errorf("%s: user, read-only root, volume and published hosts are %q, want %q", n.Name, got, want)
		}
	}
	s.mustCompose(t, "--profile", "monitoring", "config", "--quiet")
}

func (s *stack) testAttach(t *testing.T) {
	index := submit(t, s.Nodes[0].API())
	want := s.agree(t, index)
	for _, node := range []int{0, 4} {
		address := s.printed.Nodes[node].Address
		if announced := awaitCommit(t, s.Nodes[node].API(), 1).Addresses; !slices.Equal(announced, []string{address}) {
			t.Errorf("%s was printed, and the node's status has %v", address, announced)
		}
		watch := tether.Command(bounded(t), s.binary, "watch", address, "--json", "--count=1", fmt.Sprint("--from=", index))
		line, err := output(t.Context(), watch)
		check(t, err)
		var seen struct{ Digest block.Digest }
		if check(t, json.Unmarshal([]byte(line), &seen)); seen.Digest != want {
			t.Errorf("watch saw %s, want digest %s", line, want)
		}
		guest := s.join(t, address)
		if index := submit(t, guest); digest(t, guest, index) != s.agree(t, index) {
			t.Errorf("the node that joined by %s has another commit %d", address, index)
		}
	}
}

// join runs a follower on the host until the test ends, and returns its API.
func (s *stack) join(t *testing.T, address string) string {
	ports, err := cluster.FreeLayout(1)
	check(t, err)
	own := Node{Port: ports.BasePort}
	cmd := tether.Command(bounded(t), s.binary, "join", address, "--json", "--home", t.TempDir(), "--listen", own.published(), "--api", own.API())
	var log strings.Builder
	cmd.Stderr = &log
	stdout, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(os.Interrupt)
		if err := cmd.Wait(); err != nil || t.Failed() {
			t.Errorf("join: %v\n%s", err, &log)
		}
	})
	_, err = bufio.NewReader(stdout).ReadString('\n')
	check(t, err)
	return own.API()
}

func (s *stack) testDownAndUp(t *testing.T) {
	index := submit(t, s.Nodes[0].API())
	before := s.agree(t, index)
	s.mustCompose(t, "down")

	// Alone, node0 can have its history only from its volume, and can resolve no peer.
	s.mustCompose(t, "up", "--detach", "node0")
	if after := digest(t, s.Nodes[0].API(), index); after != before {
		t.Fatalf("commit %d was %s, and is %s", index, before, after)
	}
	_, err := docker(bounded(t), "exec", s.container(s.Nodes[0]), "/mysticeti", "health", "--home", "/node")
	wantError(t, err, "0 peers")

	// Validators do not dial followers, so this one must resolve a name that it once could not.
	check(t, s.control.Stop(bounded(t), 0))
	check(t, s.control.Start(bounded(t), 4))
	s.awaitLog(t, 4, "cannot reach a peer")
	s.mustCompose(t, "up", "--detach")
	s.agree(t, submit(t, s.Nodes[4].API()))
	if after := s.agree(t, index); after != before {
		t.Fatalf("commit %d was %s, and is %s", index, before, after)
	}
}

func (s *stack) testController(t *testing.T) {
	const running, paused, stopped = cluster.StateRunning, cluster.StatePaused, cluster.StateStopped
	ctx, c := bounded(t), s.control
	for i, step := range []struct {
		act  func() error
		want string
	}{
		{func() error { return c.Pause(ctx, 4) }, paused},
		{func() error { return c.Resume(ctx, 4) }, running},
		{func() error { return c.Pause(ctx, 4) }, paused},
		{func() error { return c.Stop(ctx, 4) }, stopped},
		{func() error { return c.Start(ctx, 4) }, running},
		{func() error { return c.Pause(ctx, 4) }, paused},
		{func() error { return c.Kill(ctx, 4) }, stopped},
		{func() error { return c.Start(ctx, 4) }, running},
		{func() error { return c.Wipe(ctx, 4) }, stopped},
	} {
		ctx = bounded(t)
		check(t, step.act())
		check(t, step.act()) // It is in that state already.
		nodes, err := c.Nodes(ctx)
		check(t, err)
		if want := (cluster.NodeInfo{Name: "node4", ID: s.Nodes[4].ID, API: s.Nodes[4].API(), State: step.want}); len(nodes) != 5 || nodes[4] != want {
			t.Fatalf("after step %d the nodes are %+v, want the last to be %+v", i, nodes, want)
		}
	}
	if volumes := mustDocker(t, "volume", "ls", "--quiet"); strings.Contains(volumes, s.volume(s.Nodes[4])) {
		t.Error("the volume outlived Wipe")
	}
	wantError(t, c.Pause(ctx, 4), "node4 is stopped")
	wantError(t, c.Kill(ctx, 5), "has no node 5")
	check(t, c.Start(ctx, 4))

	added, err := c.Add(ctx)
	check(t, err)
	s.Network, err = Load(s.Dir)
	check(t, err)
	if status := awaitCommit(t, added.API, 1); status.PeerID != added.ID || status.Role != "follower" || len(s.Nodes) != 6 {
		t.Errorf("added %+v as one of %d, with status %+v", added, len(s.Nodes), status)
	}
	s.agree(t, submit(t, added.API))
}

// This is what "go install" makes, where there is a C compiler.
func TestE2EADynamicallyLinkedBinaryRuns(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "mysticeti")
	run(t, repository, "env", "CGO_ENABLED=1", "go", "build", "-o", binary, "./cmd/mysticeti")
	program, err := elf.Open(binary)
	check(t, err)
	defer program.Close()
	if libraries, err := program.ImportedLibraries(); err != nil || len(libraries) == 0 {
		t.Fatalf("the binary is not linked dynamically: %v", err)
	}
	s := newStack(t, binary, 1, 1)
	// The follower goes first, so the controller must build the image.
	check(t, s.control.Start(bounded(t), 1))
	check(t, s.control.Start(bounded(t), 0))
	s.agree(t, submit(t, s.Nodes[1].API()))
	t.Run("a lone validator is restored from a backup", s.testRestore)
}

// testRestore follows docs/testnet.md#runbooks-under-compose.
func (s *stack) testRestore(t *testing.T) {
	index := submit(t, s.Nodes[0].API())
	before, name := s.agree(t, index), s.container(s.Nodes[0])
	s.mustCompose(t, "stop", "node0")
	s.mustCompose(t, "run", "--rm", "--no-deps", "-T", "node0", "inspect", "--home", "/node")
	dir := t.TempDir()
	run(t, dir, "sh", "-c", `docker cp "$0:/node/data" - > data.tar`, name)

	check(t, s.control.Wipe(bounded(t), 0))
	s.mustCompose(t, "up", "--no-start", "node0")
	s.mustCompose(t, "start", "node0")
	mustDocker(t, "wait", name)
	if got, want := s.inspect(t, 0, "{{.State.ExitCode}} {{.HostConfig.RestartPolicy.Name}}"), fmt.Sprint(halt.Vanished, " no"); got != want {
		t.Fatalf("without its data the status and the restart policy are %q, want %q", got, want)
	}

	run(t, dir, "sh", "-c", `docker cp - "$0:/node" < data.tar`, name)
	s.mustCompose(t, "start", "node0")
	s.agree(t, submit(t, s.Nodes[1].API()))
	if after := s.agree(t, index); after != before {
		t.Errorf("commit %d was %s, and is %s", index, before, after)
	}
}
