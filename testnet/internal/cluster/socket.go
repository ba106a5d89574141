package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	socketFile = "control.sock"
	// maxSocketPath is macOS's limit, which is the lowest.
	maxSocketPath = 103

	maxOrderBytes = 1 << 10
	maxReplyBytes = 1 << 20
	orderTimeout  = 5 * time.Second
	maxOrders     = 32 // at once
)

// A connection to the control socket carries one order and its reply, as JSON.
type order struct {
	Verb string `json:"verb"`
	Node int    `json:"node"`
}

type reply struct {
	Nodes []NodeInfo `json:"nodes,omitempty"`
	Error string     `json:"error,omitempty"`
}

// atSocket lends a path to dir's socket that is short enough for the system.
func atSocket(dir string, use func(path string) error) error {
	if path := filepath.Join(dir, socketFile); len(path) <= maxSocketPath {
		return use(path)
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	short, err := os.MkdirTemp("", "mysticeti-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(short)
	if err := os.Symlink(dir, filepath.Join(short, "d")); err != nil {
		return err
	}
	return use(filepath.Join(short, "d", socketFile))
}

// Serve offers a controller to [Dial], on a socket in dir that only this user
// can open. Stop waits for the orders in progress, and removes the socket.
func Serve(dir string, c Controller) (stop func(), err error) {
	path := filepath.Join(dir, socketFile)
	var listener *net.UnixListener
	err = atSocket(dir, func(short string) (err error) {
		_ = os.Remove(path) // left by a process that was killed
		listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: short, Net: "unix"})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("make the control socket in %s: %w", dir, err)
	}
	listener.SetUnlinkOnClose(false)
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, cmp.Or(err, listener.Close())
	}
	var servers sync.WaitGroup
	for range maxOrders {
		servers.Go(func() {
			for {
				conn, err := listener.Accept()
				if err != nil {
					return
				}
				answer(conn, c)
			}
		})
	}
	return func() {
		_ = cmp.Or(os.Remove(path), listener.Close()) // the next Serve replaces what is left
		servers.Wait()
	}, nil
}

func answer(conn net.Conn, c Controller) {
	defer conn.Close()
	_ = conn.SetReadDeadline(time.Now().Add(orderTimeout))
	var o order
	var r reply
	err := json.NewDecoder(io.LimitReader(conn, maxOrderBytes)).Decode(&o)
	if err == nil {
		r.Nodes, err = obey(context.Background(), c, o)
	}
	if err != nil {
		r = reply{Error: err.Error()}
	}
	_ = conn.SetWriteDeadline(time.Now().Add(orderTimeout))
	_ = json.NewEncoder(conn).Encode(r) // if it fails, nobody is left to tell
}

func obey(ctx context.Context, c Controller, o order) ([]NodeInfo, error) {
	switch o.Verb {
	case "nodes":
		return c.Nodes(ctx)
	case "add":
		node, err := c.Add(ctx)
		return []NodeInfo{node}, err
	}
	do, ok := map[string]func(context.Context, int) error{
		"start": c.Start, "stop": c.Stop, "kill": c.Kill, "pause": c.Pause, "resume": c.Resume, "wipe": c.Wipe,
	}[o.Verb]
	if !ok {
		return nil, fmt.Errorf("unknown order %q: use the binary that runs the network", o.Verb)
	}
	return nil, do(ctx, o.Node)
}

// Dial returns the controller that another process serves in dir.
func Dial(ctx context.Context, dir string) (Controller, error) {
	_, err := remote(dir).Nodes(ctx)
	if err != nil {
		return nil, err
	}
	return remote(dir), nil
}

// remote is the directory of a control socket.
type remote string

func (dir remote) ask(ctx context.Context, o order) ([]NodeInfo, error) {
	var conn net.Conn
	err := atSocket(string(dir), func(path string) (err error) {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", path)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("no network runs in %s (%w): start one with \"mysticeti testnet up\", or give --dir", dir, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var r reply
	err = json.NewEncoder(conn).Encode(o)
	if err == nil {
		err = json.NewDecoder(io.LimitReader(conn, maxReplyBytes)).Decode(&r)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("the network in %s did not answer: %w", dir, cmp.Or(context.Cause(ctx), err))
	case r.Error != "":
		return nil, errors.New(r.Error)
	}
	return r.Nodes, nil
}

func (dir remote) do(ctx context.Context, verb string, node int) error {
	_, err := dir.ask(ctx, order{verb, node})
	return err
}

func (dir remote) Nodes(ctx context.Context) ([]NodeInfo, error) {
	return dir.ask(ctx, order{Verb: "nodes"})
}
func (dir remote) Start(ctx context.Context, node int) error  { return dir.do(ctx, "start", node) }
func (dir remote) Stop(ctx context.Context, node int) error   { return dir.do(ctx, "stop", node) }
func (dir remote) Kill(ctx context.Context, node int) error   { return dir.do(ctx, "kill", node) }
func (dir remote) Pause(ctx context.Context, node int) error  { return dir.do(ctx, "pause", node) }
func (dir remote) Resume(ctx context.Context, node int) error { return dir.do(ctx, "resume", node) }
func (dir remote) Wipe(ctx context.Context, node int) error   { return dir.do(ctx, "wipe", node) }

func (dir remote) Add(ctx context.Context) (NodeInfo, error) {
	nodes, err := dir.ask(ctx, order{Verb: "add"})
	if len(nodes) != 1 {
		return NodeInfo{}, cmp.Or(err, errors.New("the answer names no follower: use the binary that runs the network"))
	}
	return nodes[0], nil
}
