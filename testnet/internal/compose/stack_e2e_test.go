//go:build e2e

package compose

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/consensus/block"
	"github.com/mysticeti-go/mysticeti/internal/tether"
	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/testnet/internal/cluster"
)

// patience bounds every wait. Only a failing test uses it up.
const patience = 90 * time.Second

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), patience) // Clean-up uses it too.
	t.Cleanup(cancel)
	return ctx
}

// eventually waits until a function succeeds, and gives each attempt two seconds.
func eventually(t *testing.T, what string, try func(context.Context) error) {
	t.Helper()
	waittest.Success(t, what, func() error {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		return try(ctx)
	})
}

// run returns the output of a program that must succeed.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := tether.Command(t.Context(), program, args...)
	cmd.Dir = dir
	out, err := output(t.Context(), cmd)
	check(t, err)
	return out
}

func mustDocker(t *testing.T, args ...string) string {
	t.Helper()
	out, err := docker(bounded(t), args...)
	check(t, err)
	return out
}

// stack is a network that the command generated, outside the source tree.
type stack struct {
	*Network
	binary  string
	control cluster.Controller
	printed struct {
		Nodes []struct{ Address string }
	}
}

// removeProject is a script that removes all that Docker has of the project $1.
const removeProject = `
docker rm --force $(docker ps --all --quiet --filter "name=^$1-")
docker volume rm $(docker volume ls --quiet --filter "name=^$1-")
docker network rm "$1"
docker rmi "$1"`

func newStack(t *testing.T, binary string, validators, followers int) *stack {
	t.Helper()
	ports, err := cluster.FreeLayout(validators + followers)
	check(t, err)
	s, parent := &stack{binary: binary}, t.TempDir()
	const dir = "my net"
	check(t, json.Unmarshal([]byte(run(t, parent, binary, "testnet", "compose", "--json", "--dir", dir,
		fmt.Sprint("--validators=", validators), fmt.Sprint("--followers=", followers), fmt.Sprint("--base-port=", ports.BasePort))), &s.printed))
	s.Network, err = Load(filepath.Join(parent, dir))
	check(t, err)
	s.control, err = Open(s.Dir)
	check(t, err)
	tether.IfKilled(t, removeProject, s.Project)
	t.Cleanup(func() { s.remove(t) })
	return s
}

func (s *stack) remove(t *testing.T) {
	if t.Failed() {
		logs, _ := s.compose(bounded(t), "logs", "--no-color", "--tail", "30")
		t.Log(logs)
	}
	s.mustCompose(t, "down", "--volumes", "--timeout", "0")
	if mustDocker(t, "images", "--quiet", s.Project) != "" {
		mustDocker(t, "rmi", s.Project)
	}
	for _, list := range [][]string{{"ps", "--all"}, {"volume", "ls"}, {"network", "ls"}, {"images"}} {
		if left := mustDocker(t, list...); strings.Contains(left, s.Project) {
			t.Errorf("%s was not removed:\n%s", s.Project, left)
		}
	}
}

func (s *stack) mustCompose(t *testing.T, args ...string) {
	t.Helper()
	_, err := s.compose(bounded(t), args...)
	check(t, err)
}

func (s *stack) inspect(t *testing.T, node int, format string) string {
	t.Helper()
	return mustDocker(t, "container", "inspect", "--format", format, s.container(s.Nodes[node]))
}

func (s *stack) ip(t *testing.T, node int) string {
	t.Helper()
	return s.inspect(t, node, "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}")
}

func (s *stack) awaitHealth(t *testing.T, node int) {
	t.Helper()
	eventually(t, "a healthy container", func(context.Context) error {
		if s.inspect(t, node, "{{.State.Health.Status}}") != "healthy" {
			return fmt.Errorf("it is %s", s.inspect(t, node, "{{json .State}}"))
		}
		return nil
	})
}

func dial(t *testing.T, api string) *client.Client {
	t.Helper()
	c, err := client.New(api)
	check(t, err)
	t.Cleanup(c.Close)
	return c
}

// awaitStatus returns the first status of a node that satisfies a condition.
func awaitStatus(t *testing.T, api, what string, holds func(client.Status) bool) (status client.Status) {
	t.Helper()
	c := dial(t, api)
	eventually(t, what+" at "+api, func(ctx context.Context) (err error) {
		if status, err = c.Status(ctx); err == nil && !holds(status) {
			return fmt.Errorf("its status is %+v", status)
		}
		return err
	})
	return status
}

func awaitCommit(t *testing.T, api string, index block.Index) client.Status {
	t.Helper()
	return awaitStatus(t, api, fmt.Sprint("commit ", index), func(s client.Status) bool { return s.CommitIndex >= index })
}

// submit commits a transaction through a node, and returns the commit's index.
func submit(t *testing.T, api string) block.Index {
	t.Helper()
	awaitStatus(t, api, "readiness", func(s client.Status) bool { return s.Ready })
	receipt, err := dial(t, api).SubmitAndWait(bounded(t), []byte(t.Name()+time.Now().String()))
	check(t, err)
	return receipt.CommitIndex
}

// digest returns a commit's digest, which covers all commits before it.
func digest(t *testing.T, api string, index block.Index) block.Digest {
	t.Helper()
	if status := awaitCommit(t, api, index); len(status.Equivocators) > 0 {
		t.Errorf("%s saw twins by %v", api, status.Equivocators)
	}
	commits, err := dial(t, api).Commits(bounded(t), index, 1)
	if err != nil || len(commits) != 1 {
		t.Fatalf("commit %d of %s: %v, %v", index, api, commits, err)
	}
	return commits[0].Digest
}

// agree requires all nodes to have the same history up to a commit.
func (s *stack) agree(t *testing.T, index block.Index) block.Digest {
	t.Helper()
	want := digest(t, s.Nodes[0].API(), index)
	for _, n := range s.Nodes[1:] {
		if got := digest(t, n.API(), index); got != want {
			t.Fatalf("commit %d is %s at node0, and %s at %s", index, want, got, n.Name)
		}
	}
	return want
}
