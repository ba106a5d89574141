package cluster

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/mysticeti-go/mysticeti/internal/wait"
	"github.com/mysticeti-go/mysticeti/node/client"
	"github.com/mysticeti-go/mysticeti/node/home"
)

// Join runs "join" through a node, with a new home in dir and on free ports. It
// returns once its API answers. The caller must call [Node.Stop].
func Join(ctx context.Context, dir string, via *Node) (*Node, error) {
	ports, err := FreeLayout(1)
	if err != nil {
		return nil, err
	}
	c, err := client.New(ports.apiAddress(0))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	p, err := Spawn(filepath.Join(dir, LogFile), nil, via.binary, "join", via.Address(),
		"--home", dir, "--network", via.Home.Genesis.ID().String(), "--listen", ports.p2pAddress(0), "--api", ports.apiAddress(0))
	if err != nil {
		return nil, err
	}
	n := &Node{Client: c, binary: via.binary, process: p, wanted: true}
	// The home is written file by file, and is whole only once the node runs.
	err = wait.Until(ctx, pollInterval, func() (bool, error) {
		if p.exited() {
			return false, fmt.Errorf("join ended: %w", p.Err())
		}
		_, err := c.Status(ctx)
		return err == nil, nil
	})
	if err == nil {
		n.Home, err = home.Load(dir)
	}
	if err != nil {
		p.Kill()
		return nil, err
	}
	return n, nil
}
