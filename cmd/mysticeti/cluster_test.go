package main

// Networks for tests, made as an operator would: "testnet init", then "run".

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mysticeti-go/mysticeti/internal/wait/waittest"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// testLayout is the flags of "testnet init".
type testLayout struct {
	Validators, BasePort int
	Epoch                time.Duration // 0 for the default
}

// These tests' ports lie above those that the commands choose for themselves,
// and below those of outgoing connections.
const firstPort, portCount = 28000, 4000

var firstOffset, portsTaken = rand.N(portCount), new(atomic.Int64)

// freeLayout hands ports out in turn, so that a stopped node's stay its own.
func freeLayout(t *testing.T, validators int) (l testLayout) {
	t.Helper()
	waittest.Until(t, "free ports", func() bool {
		const room = 16 // enough for eight nodes
		taken := int(portsTaken.Add(room)) - room
		l = testLayout{Validators: validators, BasePort: firstPort + (firstOffset+taken)%portCount}
		return l.CheckPorts() == nil
	})
	return l
}

// CheckPorts reports the first of the layout's ports that is taken.
func (l testLayout) CheckPorts() error {
	for i := range 2 * l.Validators {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", l.BasePort+i))
		if err != nil {
			return err
		}
		_ = listener.Close()
	}
	return nil
}

func initHomes(t *testing.T, dir string, l testLayout) []*home.Home {
	t.Helper()
	args := []string{"testnet", "init", "--dir", dir, "--validators", strconv.Itoa(l.Validators), "--base-port", strconv.Itoa(l.BasePort)}
	if l.Epoch != 0 {
		args = append(args, "--epoch-duration", l.Epoch.String())
	}
	succeed(t, "", args...)
	return loadHomes(t, dir, l.Validators)
}

func loadHomes(t *testing.T, dir string, count int) (homes []*home.Home) {
	t.Helper()
	for i := range count {
		h, err := home.Load(filepath.Join(dir, fmt.Sprint("node", i)))
		check(t, err)
		homes = append(homes, h)
	}
	return homes
}

// cluster fails its test if a node ends by itself, or does not stop cleanly.
type cluster struct{ Nodes []*clusterNode }

func startCluster(t *testing.T) *cluster {
	t.Helper()
	return startLayout(t, freeLayout(t, 4))
}

func startLayout(t *testing.T, l testLayout) *cluster {
	t.Helper()
	return startHomes(t, initHomes(t, t.TempDir(), l))
}

func startHomes(t *testing.T, homes []*home.Home) *cluster {
	t.Helper()
	return startBinary(t, program, homes)
}

func startBinary(t *testing.T, binary string, homes []*home.Home) *cluster {
	t.Helper()
	c := &cluster{}
	for _, h := range homes {
		n := &clusterNode{Home: h, Binary: binary, t: t}
		var err error
		n.Client, err = client.New(n.API())
		check(t, err)
		check(t, n.Start())
		c.Nodes = append(c.Nodes, n)
	}
	check(t, c.WaitReady(bounded(t)))
	return c
}

// WaitReady waits until every node that was not stopped is caught up and committing.
func (c *cluster) WaitReady(ctx context.Context) error {
	for _, n := range c.Nodes {
		for n.run != nil {
			notReady := n.Client.Ready(ctx)
			if notReady == nil {
				break
			}
			select {
			case <-n.run.done:
				return fmt.Errorf("%s ended: %w", n.Name(), notReady)
			case <-ctx.Done():
				return fmt.Errorf("%s is not ready: %w", n.Name(), notReady)
			case <-time.After(20 * time.Millisecond):
			}
		}
	}
	return nil
}

type clusterNode struct {
	Home   *home.Home
	Client *client.Client
	// Binary is what the next Start runs. Empty means this program.
	Binary string

	t   *testing.T
	run *background // nil after Stop or Kill
}

func (n *clusterNode) Name() string { return filepath.Base(n.Home.Dir) }

func (n *clusterNode) API() string { return "http://" + n.Home.Config.API.Listen }

func (n *clusterNode) Address() string {
	return n.Home.Config.P2P.Listen[0] + "/p2p/" + n.Home.ID().String()
}

// Start does not wait for the node to be ready.
func (n *clusterNode) Start() error {
	if n.run != nil {
		return errors.New(n.Name() + " is running already")
	}
	run := startBackground(n.t, n.Home.Dir, cmp.Or(n.Binary, program), "run", "--home", n.Home.Dir)
	n.run = run
	n.t.Cleanup(func() {
		if err := n.Stop(); err != nil {
			n.t.Error(err)
		}
		if log, err := os.ReadFile(run.log); err == nil && n.t.Failed() {
			n.t.Logf("%s:\n%s", n.Name(), log[max(0, len(log)-4000):])
		}
	})
	return nil
}

// Stop reports a shutdown that is not clean, and a node that had ended by itself.
func (n *clusterNode) Stop() error {
	n.Client.Close()
	run := n.run
	if n.run = nil; run == nil {
		return nil
	}
	if err := errors.Join(run.cmd.Process.Signal(syscall.SIGCONT), run.signal(syscall.SIGTERM)); err != nil {
		return fmt.Errorf("stop %s: %w", n.Name(), err)
	}
	return nil
}

func (n *clusterNode) Kill() {
	_ = n.run.signal(os.Kill)
	n.run = nil
}

func (n *clusterNode) Pause() error { return n.run.cmd.Process.Signal(syscall.SIGSTOP) }

func (n *clusterNode) Resume() error { return n.run.cmd.Process.Signal(syscall.SIGCONT) }
