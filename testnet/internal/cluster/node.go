package cluster

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

const (
	// LogFile is the name of the log in a home.
	LogFile = "node.log"

	pollInterval = 25 * time.Millisecond
	// pollTimeout keeps a node that hangs from hiding the state of the others.
	pollTimeout = 2 * time.Second
)

// Node is a home and the process that runs it. It is safe for concurrent use.
type Node struct {
	Home   *home.Home
	Client *client.Client

	binary string
	// controlled is held by [Processes] for the whole of an operation.
	controlled sync.Mutex

	mu      sync.Mutex
	process *Process // the latest run; nil before the first
	wanted  bool     // whether that run should still be going
}

// Name returns the name of the node's directory, such as "node0".
func (n *Node) Name() string { return filepath.Base(n.Home.Dir) }

// API returns the URL of the node's HTTP API.
func (n *Node) API() string { return "http://" + n.Home.Config.API.Listen }

// Address returns the multiaddr at which peers reach the node.
func (n *Node) Address() string { return n.Home.Config.P2P.Listen[0] + "/p2p/" + n.Home.ID().String() }

// LogPath returns the file to which every run of the node appends its output.
func (n *Node) LogPath() string { return filepath.Join(n.Home.Dir, LogFile) }

// Start starts the node's process, and does not wait for it to be ready.
func (n *Node) Start() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.process != nil && !n.process.exited() {
		return fmt.Errorf("%s is running already", n.Name())
	}
	p, err := Spawn(n.LogPath(), nil, n.binary, "run", "--home", n.Home.Dir)
	if err != nil {
		return fmt.Errorf("start %s: %w", n.Name(), err)
	}
	n.process, n.wanted = p, true
	return nil
}

// Stop shuts the node down, if it runs, and reports a shutdown that is not clean.
func (n *Node) Stop() error {
	n.Client.Close()
	if p := n.release(); p != nil {
		if err := p.Stop(); err != nil {
			return fmt.Errorf("stop %s: %w", n.Name(), err)
		}
	}
	return nil
}

// Kill ends the node as kill -9 does, and returns once it is gone.
func (n *Node) Kill() {
	if p := n.release(); p != nil {
		p.Kill()
	}
}

// Pause freezes the node, and leaves its connections open.
func (n *Node) Pause() error { return n.setPaused(true) }

// Resume lets a paused node go on.
func (n *Node) Resume() error { return n.setPaused(false) }

func (n *Node) setPaused(paused bool) error {
	p, _ := n.latest()
	if p == nil || p.exited() {
		return fmt.Errorf("%s is stopped: start it first", n.Name())
	}
	p.setPaused(paused)
	return nil
}

// release marks the end of the latest run as intended, and returns that run.
func (n *Node) release() *Process {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.wanted = false
	return n.process
}

func (n *Node) latest() (p *Process, wanted bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.process, n.wanted
}

// Running reports whether the node has a process.
func (n *Node) Running() bool {
	p, _ := n.latest()
	return p != nil && !p.exited()
}

// Err is nil unless the node ended without [Node.Stop] or [Node.Kill]. Then it
// holds the exit status and the last line of the log.
func (n *Node) Err() error {
	if p, wanted := n.latest(); wanted && p.exited() {
		return fmt.Errorf("%s ended: %w", n.Name(), p.Err())
	}
	return nil
}

// Usage returns what the node's latest run has consumed.
func (n *Node) Usage() (Usage, error) {
	p, _ := n.latest()
	if p == nil {
		return Usage{}, fmt.Errorf("%s was never started", n.Name())
	}
	return p.Usage()
}

// Status asks the node for its status. It fails if another node answers, as
// one of another network does when it holds the port.
func (n *Node) Status(ctx context.Context) (client.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	status, err := n.Client.Status(ctx)
	if err == nil && status.PeerID != n.Home.ID() {
		return client.Status{}, fmt.Errorf("another node, %s, answers at %s", status.PeerID, n.API())
	}
	return status, err
}

// Ready returns nil if the node is caught up and committing, or else why not.
func (n *Node) Ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	if _, err := n.Status(ctx); err != nil {
		return err
	}
	return n.Client.Ready(ctx)
}
